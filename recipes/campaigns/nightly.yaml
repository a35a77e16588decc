title: Nightly reverse-current stress of two SiC JFETs
window: {from: "23:00", to: "05:00", zone: Europe/Paris}
devices:
  - {id: C07, model: sic_jfet_lot_c, select: {relays: [201]}}
  - {id: C08, model: sic_jfet_lot_c, select: {relays: [202]}}
recipes:
  - recipe: jfet_degradation
    set:
      steps.0.degradation.duration: 3 h
      steps.0.degradation.round: 1 h
  - recipe: jfet_pulsed_iv
    set:
      steps.0.for.temperature: [25 degC]
# notify: {command: [python, tell_me.py], timeout: 30 s}
