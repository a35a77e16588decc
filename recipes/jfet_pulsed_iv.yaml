title: SiC JFET output and transfer curves, 25 to 300 degC
device:
  id: A38
  model: sic_jfet_lot_a
steps:
  - for: {temperature: [25 degC, 125 degC, 225 degC, 300 degC]}
    do:
      - set_temperature: {target: $temperature}
      - pulsed_iv:
          v_gs: {from: 0 V, to: -20 V, step: -2 V}
          v_ds_max: 20 V
      - transfer:
          v_gs: {from: 0 V, to: -26 V, step: -2 V}
          v_ds: 20 V
