# Guarded C(V) to 1000 V, with the standards and the source of bias switched by relays.
instruments:
  lcr:    {driver: keysight_e4980a, address: "GPIB0::17::INSTR", options: ["001"]}
  smu:    {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
  hv:     {driver: itech_it6700h, address: "GPIB0::6::INSTR", model: IT6726V}
  relays: {driver: keysight_34970a, address: "GPIB0::9::INSTR"}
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
setups:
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
limits: {voltage: 1000 V}
