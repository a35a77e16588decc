description: Let the device cool to a temperature, then measure r_on and i_sat.
parameters:
  temperature: {unit: degC, description: Of the case}
  v_ds_max: {unit: V, sign: positive, default: 20 V, description: Where i_sat is read}
steps:
  # r_on moves 0.7 % for each kelvin. The junction cools to the case within the dwell.
  - set_temperature: {target: $temperature, tolerance: 0.1 K, dwell: 20 s}
  - on_resistance
  - saturation_current: {v_ds: $v_ds_max, i_d_max: $limits.i_d_pulsed}
