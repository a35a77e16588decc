title: SiC JFET capacitances against voltage
device:
  id: A38
  model: sic_jfet_lot_a
steps:
  - guarded_cv:
      v_ds:
        - [0 V, 0.5 V, 1 V, 2 V, 3 V, 5 V, 7 V]
        - {from: 10 V, to: 20 V, step: 2 V}
        - [25 V, 30 V, 40 V, 60 V, 100 V, 150 V, 200 V, 300 V, 400 V, 600 V]
      v_gs: -26 V
      frequency: 100 kHz
  - input_capacitance:
      v_gs: {from: 0 V, to: -30 V, step: -2 V}
      frequency: 100 kHz
