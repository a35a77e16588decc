title: SiC JFET as its own thermometer
device:
  id: C12
  model: sic_jfet_lot_c
steps:
  - thermometer_calibration:
      temperature: [25 degC, 50 degC, 75 degC, 100 degC, 125 degC]
  - for: {current: [1 A, 2 A, 3 A]}
    do:
      - junction_temperature: {current: $current}
