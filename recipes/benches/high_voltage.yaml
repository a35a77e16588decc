# Two boards for 3.3 kV silicon chips, with the switch and the diode on one hot plate.
# The bus supply gives only 5 mA, and its bleeder takes 1.8 mA of that at 1800 V. The bus needs 45 s
# to get there, holds 162 J, and needs 13 minutes to bleed to 1 V.
instruments:
  scope:     {driver: tektronix_mso_dpo, address: "TCPIP0::scope.example::INSTR"}
  generator: {driver: keysight_33500b, address: "GPIB0::10::INSTR"}
  smu:       {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
  kv:        {driver: srs_ps350, address: "GPIB0::14::INSTR"}
  relays:    {driver: keysight_34970a, address: "GPIB0::9::INSTR"}    # they drive contactors
  psu:       {driver: itech_it6700h, address: "GPIB0::5::INSTR", model: IT6726C}
  dmm:       {driver: keysight_34461a, address: "GPIB0::22::INSTR"}
heater: {supply: psu, thermometer: dmm, sensor: pt100, max_power: 150 W}
fixtures:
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
    # Both voltage probes must be rated above the limit, and that of v_diode be differential.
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
  diode_cell:
    <<: *cell
    device_is: diode
    partner: si_igbt_3300v
    probes:
      v_diode:  {channel: 1, factor: 1000}
      i_diode:  {channel: 2, factor: 20}
      v_gate:   {channel: 3, factor: 10}
      v_switch: {channel: 4, factor: 1000}
setups:
  igbt_double_pulse:
    roles: &switching {oscilloscope: scope, pulse_generator: generator, bus: kv, gate: smu.1, gate_on: smu.2}
    fixture: igbt_cell
    select: {relays: [110, 116]}
  pin_recovery: {roles: *switching, fixture: diode_cell, select: {relays: [110, 112]}}
limits: {voltage: 3000 V, current: 160 A, temperature: 150 degC}
