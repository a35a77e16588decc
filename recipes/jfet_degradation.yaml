title: SiC JFET degradation under reverse current
device:
  id: C07
  model: sic_jfet_lot_c
steps:
  - degradation:
      current: 5 A
      duration: 64 h
      round: 30 min
      temperature: 25 degC
