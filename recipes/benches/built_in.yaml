# The bench that `benchctl run` simulates when it is given no other.
instruments:
  tracer: {driver: tektronix_371a, address: "GPIB0::23::INSTR"}
  smu:    {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
  relays: {driver: keysight_34970a, address: "GPIB0::9::INSTR"}    # they drive contactors
  psu:    {driver: itech_it6700h, address: "GPIB0::5::INSTR", model: IT6726C}
  dmm:    {driver: keysight_34461a, address: "GPIB0::22::INSTR"}
heater: {supply: psu, thermometer: dmm, sensor: pt100, max_power: 150 W}
setups:
  pulsed_iv:
    roles: {curve_tracer: tracer, gate: smu.1}
    select: {relays: [101, 102]}
  dc_iv:
    roles: {smu: smu.2, gate: smu.1}
    select: {relays: [101, 103]}
limits: {voltage: 2000 V, current: 100 A, temperature: 300 degC}
