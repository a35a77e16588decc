description: Reverse stresses of a diode at one temperature, each with its recovery, after a bake.
parameters:
  temperature: {unit: degC, description: Of the case}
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
  # Each stress relies on the bake and the stresses before it.
  - together:
      - bake: {duration: $bake_time, temperature: $bake_temperature}
      - set_temperature: {target: $temperature, tolerance: 0.2 K, dwell: 60 s}
      - for: {duration: $stress_time, voltage: $v_stress}
        do:
          - stress_and_recover:
              v_stress: $voltage
              stress_time: $duration
              record_time: $record_time
              v_read: $v_read
              ratio_at: $ratio_at
              interval: $interval
              leakage_limit: $leakage_limit
              current_limit: $current_limit
          - wait: $rest_time
