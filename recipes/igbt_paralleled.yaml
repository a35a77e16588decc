title: Four 3.3 kV IGBT chips on one substrate
device:
  id: S1
  model: si_igbt_3300v
  wiring:  # De Maglie's, tables 3.3 and 3.4
    resistance: [0.66 mohm, 0.92 mohm, 0.56 mohm, 0.80 mohm]
    inductance: [18.45 nH, 23.219 nH, 17.494 nH, 21.661 nH]
steps:
  - chip_sharing:
      v_bus: 1800 V
      i_load: 200 A
      v_ge_on: 15 V
      v_ge_off: -15 V
      skew: 8 ns
