title: GaN diode capacitance against reverse voltage
device:
  id: G1
  model: gan_diode
steps:
  - diode_cv:
      v_reverse:
        - [0 V, 0.5 V, 1 V, 2 V, 3 V, 5 V, 7 V, 10 V, 15 V, 20 V, 30 V, 40 V, 60 V]
        - {from: 100 V, to: 600 V, step: 100 V}
      frequency: 100 kHz
