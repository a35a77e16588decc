title: GaN diode pulsed curves against temperature, and self-heating
device:
  id: G1
  model: gan_diode
steps:
  - bake: {duration: 2 h, temperature: 150 degC}
  # Downwards from the bake, so that the fixture has to cool only once.
  - for: {temperature: [150 degC, 125 degC, 100 degC, 75 degC, 50 degC, 20 degC]}
    do:
      - set_temperature: {target: $temperature}
      - diode_iv:
          voltage: {from: 0 V, to: 1.8 V, step: 10 mV}
          current_limit: 3 A
          pulse_width: 1 ms
          i_forward: 2 A
          area: 2.36 mm^2
          richardson: 2.65e5 A/m^2/K^2
  - wait: 60 s
  - self_heating: {voltage: 1 V, current_limit: 3 A, duration: 20 s}
