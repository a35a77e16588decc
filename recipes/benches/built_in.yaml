# The bench that `benchctl run` simulates when it is given no other.
# Its relays drive contactors. Those from 201 are free to select devices in a campaign.
instruments:
  tracer: {driver: tektronix_371a, address: "GPIB0::23::INSTR"}
  smu:    {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
  relays: {driver: keysight_34970a, address: "GPIB0::9::INSTR", options: [34903A, 34903A]}
  psu:    {driver: itech_it6700h, address: "GPIB0::5::INSTR", model: IT6726C}
  dmm:    {driver: keysight_34461a, address: "GPIB0::22::INSTR"}
  lcr:    {driver: keysight_e4980a, address: "GPIB0::17::INSTR", options: ["001"]}
  hv:     {driver: itech_it6700h, address: "GPIB0::6::INSTR", model: IT6726V}
  vna:    {driver: rohde_schwarz_zva, address: "TCPIP0::vna.example::INSTR"}
  stress: {driver: itech_it6700h, address: "GPIB0::7::INSTR", model: IT6726C}
  scope:  {driver: tektronix_mso_dpo, address: "TCPIP0::scope.example::INSTR"}
  generator: {driver: keysight_33500b, address: "GPIB0::10::INSTR"}
  kv:     {driver: srs_ps350, address: "GPIB0::14::INSTR"}
  scope_2: {driver: tektronix_mso_dpo, address: "TCPIP0::scope-2.example::INSTR"}
heater: {supply: psu, thermometer: dmm, sensor: pt100, max_power: 150 W}
fixtures:
  guarded:
    type: impedance
    bias_resistance: 100 kohm
    blocking_capacitance: 1 uF
    limits: {voltage: 1000 V}
    select:
      open:   {relays: [118]}
      short:  {relays: [119]}
      supply: {relays: [120]}
  tees:
    type: network
    limits: {voltage: 1000 V, current: 15 A}
  clamped:
    type: switching
    partner: sic_schottky_1200v
    inductance: 200 uH
    resistance: 0.2 ohm
    saturation_current: 80 A
    bus_capacitance: 100 uF
    bleeder: 20 kohm
    max_energy: 2 J
    gate_resistance: 10 ohm
    deskew_resistance: 330 ohm
    limits: {voltage: 1000 V}
    select: {resistor: {relays: [117]}}
    probes:
      v_switch: {channel: 1, factor: 100}
      i_switch: {channel: 2, factor: 20}
      v_gate:   {channel: 3, factor: 10}
      v_diode:  {channel: 4, factor: 500}
    twin:
      loop_inductance: 25 nH
      probes: {v_switch: {skew: 2 ns, offset: 20 mV}, i_switch: {offset: -3 mV}}
  diode_board:
    type: switching
    device_is: diode
    partner: gan_hemt_650v
    inductance: 78 uH
    resistance: 50 ohm
    saturation_current: 10 A
    bus_capacitance: 3.4 uF
    bleeder: 200 kohm
    gate_resistance: 22 ohm
    deskew_resistance: 50 ohm
    limits: {voltage: 400 V}
    select: {resistor: {relays: [117]}}
    probes:
      v_diode:  {channel: 1, factor: 100}
      i_diode:  {channel: 2, factor: 40}
      v_gate:   {channel: 3, factor: 10}
      v_switch: {channel: 4, factor: 100}
    twin:
      loop_inductance: 10 nH
      source_inductance: 0.2 nH
      probes: {v_diode: {skew: 1 ns}}
  resistive:
    type: switching
    inductance: 2 uH
    resistance: 80 ohm
    bus_capacitance: 10 uF
    bleeder: 100 kohm
    gate_resistance: 10 ohm
    limits: {voltage: 1000 V}
    probes: &three_probes
      v_switch: {channel: 1, factor: 100}
      i_switch: {channel: 2, factor: 4}
      v_gate:   {channel: 3, factor: 10}
  leg:
    type: switching
    partner: sic_jfet_lot_a
    dead_time: 300 ns
    inductance: 2.1 mH
    resistance: 1 ohm
    saturation_current: 20 A
    bus_capacitance: 10 uF
    bleeder: 100 kohm
    gate_resistance: 10 ohm
    limits: {voltage: 600 V}
    probes: *three_probes
  igbt_cell: &cell
    type: switching
    partner: si_pin_diode_3300v
    partner_is_heated: true
    inductance: 700 uH
    resistance: 0.1 ohm
    saturation_current: 160 A
    bus_capacitance: 100 uF
    bleeder: 1 Mohm
    max_energy: 8 J
    gate_resistance: 20 ohm
    deskew_resistance: 1 kohm
    limits: {voltage: 3000 V}
    select: {resistor: {relays: [117]}}
    probes:
      v_switch: {channel: 1, factor: 1000}
      i_switch: {channel: 2, factor: 20}
      v_gate:   {channel: 3, factor: 10}
      v_diode:  {channel: 4, factor: 1000}
    twin:
      loop_inductance: 200 nH
      damped_inductance: 800 nH
      damping_resistance: 100 ohm
      source_inductance: 10 nH
      probes:
        v_switch: {bandwidth: 75 MHz, skew: 8 ns}
        v_diode:  {bandwidth: 50 MHz, skew: 5 ns}
        i_switch: {bandwidth: 100 MHz, offset: -3 mV}
  pin_cell:
    <<: *cell
    device_is: diode
    partner: si_igbt_3300v
    probes:
      v_diode:  {channel: 1, factor: 1000}
      i_diode:  {channel: 2, factor: 20}
      v_gate:   {channel: 3, factor: 10}
      v_switch: {channel: 4, factor: 1000}
  substrate:
    type: switching
    partner: si_pin_diode_3300v
    inductance: 350 uH
    resistance: 0.05 ohm
    saturation_current: 400 A
    bus_capacitance: 100 uF
    bleeder: 1 Mohm
    max_energy: 15 J
    gate_resistance: 39 ohm
    limits: {voltage: 3000 V}
    chips: [{}, {}, {}, {}]
    probes:
      v_switch: {channel: 1, factor: 1000}
      i_switch: {channel: 2, factor: 100}
      v_gate:   {channel: 3, factor: 10}
      i_chip_1: {channel: 4, factor: 20}
      i_chip_2: {channel: 1, factor: 20, oscilloscope: 2}
      i_chip_3: {channel: 2, factor: 20, oscilloscope: 2}
      i_chip_4: {channel: 4, factor: 20, oscilloscope: 2}
    second_trigger: {channel: 3, factor: 10}
    twin:
      loop_inductance: 50 nH
      damped_inductance: 200 nH
      damping_resistance: 25 ohm
      probes:
        v_switch: {bandwidth: 75 MHz, skew: 8 ns}
        v_gate:   {offset: 20 mV}
        i_chip_2: {offset: 10 mV}
  pair:
    type: switching
    partner: sic_schottky_1200v
    inductance: 500 uH
    resistance: 0.05 ohm
    saturation_current: 120 A
    bus_capacitance: 220 uF
    bleeder: 20 kohm
    max_energy: 3 J
    gate_resistance: 10 ohm
    limits: {voltage: 1000 V}
    chips: [{}, {model: si_igbt_fast, driver: 2}]
    probes:
      v_switch:  {channel: 1, factor: 100}
      i_switch:  {channel: 2, factor: 20}
      v_gate:    {channel: 3, factor: 10}
      v_clamped: {channel: 4, factor: 10}
      i_chip_1:  {channel: 1, factor: 20, oscilloscope: 2}
      i_chip_2:  {channel: 2, factor: 20, oscilloscope: 2}
      v_gate_2:  {channel: 4, factor: 10, oscilloscope: 2}
    second_trigger: {channel: 3, factor: 10}
    twin:
      loop_inductance: 10 nH
      damped_inductance: 40 nH
      damping_resistance: 10 ohm
      source_inductance: 5 nH
      probes: {v_switch: {skew: 2 ns}, v_clamped: {offset: 5 mV}}
setups:
  pulsed_iv:
    roles: {curve_tracer: tracer, gate: smu.1}
    select: {relays: [101, 102]}
    limits: &usual {voltage: 2000 V, current: 100 A}
  dc_iv:
    roles: {smu: smu.2, gate: smu.1}
    select: {relays: [101, 103]}
    limits: *usual
  reverse_current:
    roles: {reverse_supply: stress, gate: smu.1}
    select: {relays: [101, 104]}
    limits: *usual
  c_gs:
    roles: {impedance_analyser: lcr, gate: smu.1, bias: hv}
    fixture: guarded
    terminals: {gate: high, source: low, drain: guard}
    select: {relays: [101, 105]}
    limits: *usual
  c_ds:
    roles: {impedance_analyser: lcr, gate: smu.1, bias: hv}
    fixture: guarded
    terminals: {drain: high, source: low, gate: guard}
    select: {relays: [101, 106]}
    limits: *usual
  c_gd:
    roles: {impedance_analyser: lcr, gate: smu.1, bias: hv}
    fixture: guarded
    terminals: {drain: high, gate: low, source: guard}
    select: {relays: [101, 107]}
    limits: *usual
  c_iss:
    roles: {impedance_analyser: lcr, gate: smu.1}
    fixture: guarded
    terminals: {gate: high, source: low, drain: low}
    select: {relays: [101, 108]}
    limits: *usual
  c_junction:
    roles: {impedance_analyser: lcr, bias: hv}
    fixture: guarded
    terminals: {cathode: high, anode: low}
    select: {relays: [109]}
    limits: *usual
  s_parameters:
    roles: {vna: vna, bias: hv}
    fixture: tees
    select: {relays: [115]}
    limits: *usual
  double_pulse:
    roles: &switching {oscilloscope: scope, pulse_generator: generator, bus: hv, gate: smu.1, gate_on: smu.2}
    fixture: clamped
    select: {relays: [110, 111]}
    limits: *usual
  diode_recovery: {roles: *switching, fixture: diode_board, select: {relays: [110, 112]}, limits: *usual}
  rl_switching:   {roles: *switching, fixture: resistive, select: {relays: [110, 113]}, limits: *usual}
  inverter_leg:   {roles: *switching, fixture: leg, select: {relays: [110, 114]}, limits: *usual}
  high_power_iv:
    roles: {curve_tracer: tracer, gate: smu.1}
    select: {relays: [101, 102]}
  igbt_double_pulse:
    roles: &high_voltage {oscilloscope: scope, pulse_generator: generator, bus: kv, gate: smu.1, gate_on: smu.2}
    fixture: igbt_cell
    select: {relays: [110, 116]}
  pin_recovery: {roles: *high_voltage, fixture: pin_cell, ask: Connect the board for a 3.3 kV diode.}
  chip_sharing:
    roles: {oscilloscope: scope, second_oscilloscope: scope_2, pulse_generator: generator, bus: kv, gate: smu.1, gate_on: smu.2}
    fixture: substrate
    ask: Connect the board for four chips.
  low_loss:
    roles:
      oscilloscope: scope
      second_oscilloscope: scope_2
      pulse_generator: generator.1
      second_pulse_generator: generator.2
      bus: hv
      gate: smu.1
      gate_on: smu.2
    fixture: pair
    ask: Connect the board for the slow and the fast chip.
limits: {voltage: 3300 V, current: 400 A, temperature: 300 degC}
