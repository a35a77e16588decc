description: A transistor's input capacitance against the gate voltage, with 0 V on the drain.
parameters:
  v_gs: {type: sweep, unit: V, description: The gate's bias}
  frequency: {unit: Hz, sign: positive, default: 100 kHz, description: Of the test signal}
  level: {unit: V, sign: positive, default: 50 mV, description: "Of the test signal, rms"}
  max_dissipation: {sign: positive, default: 0.1, description: A higher loss tangent is flagged}
  compensated: {type: flag, default: true, description: "If not, the fixture's strays stay in"}
  max_age: {unit: s, sign: positive, default: 24 h, description: Older compensation is stale}
  max_warming:
    unit: K
    sign: positive
    default: 100 K
    description: So is that from further away in temperature
steps:
  # A long break leaves the compensation stale.
  - together:
      - setup: c_iss
        do:
          - for: {standard: [open, short]}
            do:
              - compensate:
                  standard: $standard
                  serves: 0 V
                  frequency: $frequency
                  level: $level
                  max_age: $max_age
                  max_warming: $max_warming
                  enabled: $compensated
          - input_capacitance_curve:
              v_gs: $v_gs
              frequency: $frequency
              level: $level
              max_dissipation: $max_dissipation
              compensated: $compensated
              max_age: $max_age
              max_warming: $max_warming
