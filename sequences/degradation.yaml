description: Reverse current through a blocked JFET, with its drifts measured in pauses.
parameters:
  current: {unit: A, sign: positive, description: From source to drain}
  duration: {unit: s, sign: positive, description: "Of all the stress, without the pauses"}
  round: {unit: s, sign: positive, default: 30 min, description: Of stress between two pauses}
  temperature: {unit: degC, default: 25 degC, description: "Of the case, throughout"}
  max_drift: {sign: positive, optional: true, description: The stress ends at this r_on_drift}
  v_gs: {unit: V, default: $device.v_gs_off, description: The blocking gate voltage}
  voltage_limit: {unit: V, sign: positive, optional: true, description: Of the supply}
  v_ds_max: {unit: V, sign: positive, default: 20 V, description: Where i_sat is read}
  max_age: {unit: s, sign: positive, default: 24 h, description: Older compensation is stale}
  dead_time: {unit: s, sign: positive, default: 500 ns, description: For inverter_time}
  frequency: {unit: Hz, sign: positive, default: 10 kHz, description: For inverter_time}
steps:
  - set_temperature: {target: $temperature}
  - characterisation: {v_ds_max: $v_ds_max, max_age: $max_age}
  - stress_pause: {temperature: $temperature, v_ds_max: $v_ds_max}
  - repeat:
      split: $duration
      into: $round
      until: {result: r_on_drift, reaches: $max_drift}
    do:
      - reverse_current_stress:
          current: $current
          duration: $share
          v_gs: $v_gs
          voltage_limit: $voltage_limit
      - stress_pause: {temperature: $temperature, v_ds_max: $v_ds_max}
      - report_drifts
  - characterisation: {v_ds_max: $v_ds_max, max_age: $max_age}
  - report_drifts
  - summarise_stress: {dead_time: $dead_time, frequency: $frequency}
