description: Pulsed reverse curves, and the body diode where the gate blocks.
parameters:
  v_gs: {type: sweep, unit: V, default: $device.v_gs_off, description: Gate-source voltages}
  v_ds_min: {unit: V, sign: negative, default: -5 V, description: Where each curve ends}
  i_d_max: {unit: A, sign: positive, default: $limits.i_d, description: A curve ends early here}
  i_forward: {unit: A, sign: positive, default: 1 A, description: Where v_forward is read}
steps:
  - for: {v_gs: $v_gs}
    do:
      - reverse_curve: {v_gs: $v_gs, v_ds_min: $v_ds_min, i_d_max: $i_d_max, i_forward: $i_forward}
