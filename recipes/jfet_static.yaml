title: SiC JFET third quadrant, gate junction and blocking
device:
  id: A38
  model: sic_jfet_lot_a
steps:
  - set_temperature: {target: 25 degC}
  - third_quadrant:
      v_gs: [0 V, -10 V, -18 V, -22 V, -26 V, -30 V]
      v_ds_min: -5 V
      i_forward: 5 A
  # Punch-through and breakdown lie beyond the ratings. A small current limit protects the device.
  - gate_junction: {v_gs_min: -45 V, v_gs_max: 3 V, i_g_max: 40 mA}
    exceed: [v_gs]
  - blocking: {v_ds_max: 1700 V}
    exceed: [v_ds]
