description: Pulsed drain current against gate voltage.
parameters:
  v_gs: {type: sweep, unit: V, description: Gate-source voltages on both sides of the threshold}
  v_ds: {unit: V, sign: positive, default: 20 V, description: A drain voltage on the plateau}
  i_d_max: {unit: A, sign: positive, default: $limits.i_d_pulsed, description: The most drain current}
  i_threshold: {unit: A, sign: positive, default: 1 mA, description: Defines v_threshold}
steps:
  - transfer_curve: {v_gs: $v_gs, v_ds: $v_ds, i_d_max: $i_d_max, i_threshold: $i_threshold}
