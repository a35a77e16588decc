# Static curves with a 370B curve tracer and Keithley SMUs, on a block under a Lake Shore 336.
# It has no relays, so the operator moves the leads.
instruments:
  tracer: {driver: tektronix_370b, address: "GPIB0::23::INSTR"}
  gate:   {driver: keithley_2400, address: "GPIB0::24::INSTR"}    # or keithley_238
  smu:    {driver: keithley_2602, address: "GPIB0::26::INSTR", model: 2602B}
  ls:     {driver: lakeshore_336, address: "GPIB0::12::INSTR"}
# Output 1 drives the element, and a Pt100 is on input A.
heater: {controller: ls.1, sensor: pt100, input: A, element: 25 ohm, max_power: 100 W}
setups:
  dc_iv:
    roles: {smu: smu.1, gate: gate}
    ask: Connect drain and source, or anode and cathode, to channel A of the 2602
  pulsed_iv:
    roles: {curve_tracer: tracer, gate: gate}
    ask: Connect drain and source to the curve tracer
limits: {voltage: 400 V, current: 10 A, temperature: 300 degC}
