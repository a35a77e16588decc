title: GaN diode turn-off at 100 V and 2 A
device:
  id: G1
  model: gan_diode
steps:
  - setup: diode_recovery
    do:
      # The gate levels are those of the board's own switch.
      - double_pulse: {v_bus: 100 V, i_load: 2 A, v_gs_on: 6 V, v_gs_off: -3 V}
