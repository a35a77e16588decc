description: Pulsed output curves, one for each gate voltage.
parameters:
  v_gs: {type: sweep, unit: V, description: Gate-source voltages}
  v_ds_max: {unit: V, sign: positive, description: Where each curve ends and i_sat is read}
  i_d_max: {unit: A, sign: positive, default: $limits.i_d_pulsed, description: A curve ends early here}
  i_on: {unit: A, sign: positive, optional: true, description: Where v_on is read}
steps:
  - for: {v_gs: $v_gs}
    do:
      - output_curve: {v_gs: $v_gs, v_ds_max: $v_ds_max, i_d_max: $i_d_max, i_on: $i_on}
