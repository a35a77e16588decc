title: SiC MOSFET switching energies at 800 V
device:
  id: M1
  model: sic_mosfet_1200v
steps:
  - setup: double_pulse
    do:
      - double_pulse:
          v_bus: 800 V
          i_load: [10 A, 20 A, 30 A, 40 A]
          v_gs_on: 15 V
          v_gs_off: -4 V
