title: GaN diode S-parameters under bias
device:
  id: G1
  model: gan_diode
steps:
  - s_parameters:
      v_reverse:  # closest where the capacitance falls fastest
        - [0 V, 1 V, 2 V, 3 V, 5 V]
        - {from: 7.5 V, to: 20 V, step: 2.5 V}
        - [25 V, 30 V, 40 V, 50 V, 70 V, 100 V, 150 V]
        - {from: 200 V, to: 600 V, step: 100 V}
