description: Stress and recovery of a diode against temperature, and the traps that they show.
parameters:
  temperature: {type: sweep, unit: degC, description: Of the case}
  v_stress:
    type: sweep
    unit: V
    default: {from: 0 V, to: -200 V, step: -50 V}
    description: "Negative, with 0 V first as the reference"
  stress_time: {type: sweep, unit: s, sign: positive, default: 5 s, description: Of each stress}
  record_time: {unit: s, sign: positive, default: 500 s, description: Of each recovery}
  rest_time: {unit: s, sign: not_negative, default: 250 s, description: After each recovery}
  bake_time: {unit: s, sign: not_negative, default: 2 h, description: 0 s leaves the bake out}
  bake_temperature: {unit: degC, default: 150 degC, description: Of the case}
  v_read: {unit: V, sign: positive, default: 0.6 V, description: The forward voltage}
  ratio_at: {unit: s, sign: positive, default: 100 ms, description: When r_dynamic_ratio is read}
  interval: {unit: s, sign: positive, default: 20 ms, description: Between the first readings}
  leakage_limit: {unit: A, sign: positive, default: 1 mA, description: The reverse compliance}
  current_limit: {unit: A, sign: positive, default: 0.5 A, description: The forward compliance}
steps:
  - for: {case: $temperature}
    do:
      - trap_stress:
          temperature: $case
          v_stress: $v_stress
          stress_time: $stress_time
          record_time: $record_time
          rest_time: $rest_time
          bake_time: $bake_time
          bake_temperature: $bake_temperature
          v_read: $v_read
          ratio_at: $ratio_at
          interval: $interval
          leakage_limit: $leakage_limit
          current_limit: $current_limit
  - analyse_traps:
