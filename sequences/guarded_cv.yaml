description: A blocked transistor's capacitances, charge and energy against the drain voltage.
parameters:
  v_ds: {type: sweep, unit: V, sign: not_negative, description: "From 0 V, for q_oss and e_oss"}
  v_gs: {unit: V, default: $device.v_gs_off, description: The blocking gate voltage}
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
      # Each standard is fitted once, for all three setups.
      - for: {standard: [open, short], capacitance: [c_ds, c_gs, c_gd]}
        do:
          - setup: $capacitance
            do:
              - compensate:
                  standard: $standard
                  serves: $v_ds
                  frequency: $frequency
                  level: $level
                  max_age: $max_age
                  max_warming: $max_warming
                  enabled: $compensated
      # c_ds comes first, as it alone shows whether the gate blocks the device.
      - for: {capacitance: [c_ds, c_gs, c_gd]}
        do:
          - setup: $capacitance
            do:
              - terminal_capacitance_curve:
                  capacitance: $capacitance
                  v_ds: $v_ds
                  v_gs: $v_gs
                  frequency: $frequency
                  level: $level
                  max_dissipation: $max_dissipation
                  compensated: $compensated
                  max_age: $max_age
                  max_warming: $max_warming
      - combine_capacitances: {v_gs: $v_gs, frequency: $frequency}
