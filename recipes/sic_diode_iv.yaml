title: SiC diode forward curve and parameters
device:
  id: D1
  model: sic_diode_d1
steps:
  - set_temperature: {target: 300 K}
  - diode_iv:
      voltage: {from: 0 V, to: 5 V, step: 10 mV}
      current_limit: 50 mA
