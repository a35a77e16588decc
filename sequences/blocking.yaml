description: Drain leakage, then breakdown.
parameters:
  v_ds_max: {unit: V, sign: positive, description: Where the search for breakdown gives up}
  v_ds_leak: {unit: V, sign: positive, optional: true, description: Where i_drain_leak is read}
  v_gs: {unit: V, default: $device.v_gs_off, description: The blocking gate voltage}
  i_breakdown: {unit: A, sign: positive, default: 1 mA, description: Defines v_breakdown}
steps:
  # Leakage comes first, as avalanche can change it.
  - drain_leakage: {v_gs: $v_gs, v_ds_max: $v_ds_max, v_ds: $v_ds_leak, i_d_max: $i_breakdown}
  - breakdown_curve: {v_gs: $v_gs, v_ds_max: $v_ds_max, i_breakdown: $i_breakdown}
