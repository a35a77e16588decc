title: SiC JFET on an R-L load and in an inverter leg
device:
  id: A38
  model: sic_jfet_lot_a
steps:
  - setup: rl_switching
    do:
      - rl_switching: {v_bus: 400 V, v_gs_on: 0 V, v_gs_off: -26 V}
  - setup: inverter_leg
    do:
      - double_pulse: {v_bus: 300 V, i_load: 2 A, v_gs_on: 0 V, v_gs_off: -26 V}
