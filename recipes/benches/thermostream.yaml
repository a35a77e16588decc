# A diode on one SMU, under a ThermoStream: for traps from below the room's temperature.
instruments:
  smu:    {driver: keithley_2400, address: "GPIB0::24::INSTR"}
  stream: {driver: temptronic_thermostream, address: "GPIB0::1::INSTR", model: TP04300A}
# A type K thermocouple is on the device's case. Lower the head before a run.
heater: {controller: stream, sensor: type_k}
setups:
  dc_iv:
    roles: {smu: smu}    # with four wires
limits: {voltage: 210 V, current: 1 A, temperature: 225 degC}
