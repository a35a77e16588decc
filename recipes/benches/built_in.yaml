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
setups:
  pulsed_iv:
    roles: {curve_tracer: tracer, gate: smu.1}
    select: {relays: [101, 102]}
  dc_iv:
    roles: {smu: smu.2, gate: smu.1}
    select: {relays: [101, 103]}
  reverse_current:
    roles: {reverse_supply: stress, gate: smu.1}
    select: {relays: [101, 104]}
  c_gs:
    roles: {impedance_analyser: lcr, gate: smu.1, bias: hv}
    fixture: guarded
    terminals: {gate: high, source: low, drain: guard}
    select: {relays: [101, 105]}
  c_ds:
    roles: {impedance_analyser: lcr, gate: smu.1, bias: hv}
    fixture: guarded
    terminals: {drain: high, source: low, gate: guard}
    select: {relays: [101, 106]}
  c_gd:
    roles: {impedance_analyser: lcr, gate: smu.1, bias: hv}
    fixture: guarded
    terminals: {drain: high, gate: low, source: guard}
    select: {relays: [101, 107]}
  c_iss:
    roles: {impedance_analyser: lcr, gate: smu.1}
    fixture: guarded
    terminals: {gate: high, source: low, drain: low}
    select: {relays: [101, 108]}
  c_junction:
    roles: {impedance_analyser: lcr, bias: hv}
    fixture: guarded
    terminals: {cathode: high, anode: low}
    select: {relays: [109]}
  s_parameters:
    roles: {vna: vna, bias: hv}
    fixture: tees
    select: {relays: [115]}
  double_pulse:
    roles: &switching {oscilloscope: scope, pulse_generator: generator, bus: hv, gate: smu.1, gate_on: smu.2}
    fixture: clamped
    select: {relays: [110, 111]}
  diode_recovery: {roles: *switching, fixture: diode_board, select: {relays: [110, 112]}}
  rl_switching:   {roles: *switching, fixture: resistive, select: {relays: [110, 113]}}
  inverter_leg:   {roles: *switching, fixture: leg, select: {relays: [110, 114]}}
limits: {voltage: 2000 V, current: 100 A, temperature: 300 degC}
