description: The gate forward and in reverse, for leakage and punch-through.
parameters:
  v_gs_min: {unit: V, sign: negative, default: $limits.v_gs_min, description: Where the reverse sweep ends}
  v_gs_max: {unit: V, default: $limits.v_gs_max, description: Where the forward sweep ends}
  i_punch_through: {unit: A, sign: positive, default: 1 mA, description: Ends the reverse sweep}
  i_g_max: {unit: A, sign: positive, default: 1 mA, description: Ends the forward sweep}
  v_gs_leak: {unit: V, sign: negative, optional: true, description: Where i_gate_leak is read}
steps:
  - gate_forward_curve: {v_gs_max: $v_gs_max, i_g_max: $i_g_max}
  - gate_reverse_curve: {v_gs_min: $v_gs_min, i_punch_through: $i_punch_through, v_gs_leak: $v_gs_leak}
