description: A JFET's forward and reverse curves, gate junction and three capacitances.
parameters:
  v_ds_max: {unit: V, sign: positive, default: 20 V, description: Where i_sat is read}
  i_forward: {unit: A, sign: positive, default: 1 A, description: Where v_forward is read}
  v_ds_capacitance:
    type: sweep
    unit: V
    sign: not_negative
    default: [0 V, 1 V, 2 V, 5 V, 10 V, 15 V, 20 V, 30 V, 40 V]
    description: Where the capacitances are measured
  max_age: {unit: s, sign: positive, default: 24 h, description: Older compensation is stale}
steps:
  - pulsed_iv: {v_gs: {from: 0 V, to: $device.v_gs_off, points: 5}, v_ds_max: $v_ds_max}
  - transfer: {v_gs: {from: $device.v_gs_off, to: 0 V, points: 9}, v_ds: $v_ds_max}
  - third_quadrant: {i_forward: $i_forward}
  - gate_junction
  - guarded_cv: {v_ds: $v_ds_capacitance, max_age: $max_age}
