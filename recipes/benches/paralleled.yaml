# Boards for several chips: four that share, and a slow and a fast one with three ways to drive them.
instruments:
  scope:     {driver: tektronix_mso_dpo, address: "TCPIP0::scope.example::INSTR"}
  scope_2:   {driver: tektronix_mso_dpo, address: "TCPIP0::scope-2.example::INSTR"}
  generator: {driver: keysight_33500b, address: "GPIB0::10::INSTR"}
  smu:       {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
  hv:        {driver: itech_it6700h, address: "GPIB0::6::INSTR", model: IT6726V}
  kv:        {driver: srs_ps350, address: "GPIB0::14::INSTR"}
fixtures:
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
  pair: &pair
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
  two_resistors: &one_driver
    <<: *pair
    chips: [{gate_resistance: 2 ohm}, {model: si_igbt_fast}]
    probes:
      v_switch:  {channel: 1, factor: 100}
      i_switch:  {channel: 2, factor: 20}
      v_gate:    {channel: 3, factor: 10}
      v_clamped: {channel: 4, factor: 10}
  steered:
    <<: *one_driver
    chips: [{turn_off_resistance: 2 ohm}, {model: si_igbt_fast}]
setups:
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
  two_resistors:
    roles: &one_of_each {oscilloscope: scope, pulse_generator: generator, bus: hv, gate: smu.1, gate_on: smu.2}
    fixture: two_resistors
    ask: Connect the pair's board that has one driver and two gate resistors.
  steered:
    roles: *one_of_each
    fixture: steered
    ask: Connect the pair's board that has one driver and steering diodes.
limits: {voltage: 3000 V, current: 400 A}
