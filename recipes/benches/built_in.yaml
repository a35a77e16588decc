# The bench that `benchctl run` simulates when it is given no other.
instruments:
  tracer: {driver: tektronix_371a, address: "GPIB0::23::INSTR"}
  smu:    {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
  relays: {driver: keysight_34970a, address: "GPIB0::9::INSTR"}    # they drive contactors
  psu:    {driver: itech_it6700h, address: "GPIB0::5::INSTR", model: IT6726C}
  dmm:    {driver: keysight_34461a, address: "GPIB0::22::INSTR"}
  lcr:    {driver: keysight_e4980a, address: "GPIB0::17::INSTR", options: ["001"]}
  hv:     {driver: itech_it6700h, address: "GPIB0::6::INSTR", model: IT6726V}
  vna:    {driver: rohde_schwarz_zva, address: "TCPIP0::vna.example::INSTR"}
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
setups:
  pulsed_iv:
    roles: {curve_tracer: tracer, gate: smu.1}
    select: {relays: [101, 102]}
  dc_iv:
    roles: {smu: smu.2, gate: smu.1}
    select: {relays: [101, 103]}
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
limits: {voltage: 2000 V, current: 100 A, temperature: 300 degC}
