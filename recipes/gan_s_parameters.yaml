title: GaN diode S-parameters under bias
device:
  id: G1
  model: gan_diode
steps:
  - s_parameters:
      v_reverse:  # closest where the capacitance falls fastest
        - {from: 0 V, to: 3 V, step: 1 V}
        - {from: 5 V, to: 20 V, step: 2.5 V}
        - 25 V
        - {from: 30 V, to: 50 V, step: 10 V}
        - 70 V
        - 100 V
        - 150 V
        - {from: 200 V, to: 600 V, step: 100 V}
