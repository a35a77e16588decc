title: 3.3 kV IGBT and PiN diode at 1800 V and 75 A
device:
  id: T1
  model: si_igbt_3300v
steps:
  - for: {temperature: [27 degC, 125 degC]}
    do:
      - set_temperature: {target: $temperature}
      - setup: igbt_double_pulse
        do:
          - double_pulse:
              v_bus: 1800 V
              i_load: 75 A
              v_ge_on: 15 V
              v_ge_off: -15 V
