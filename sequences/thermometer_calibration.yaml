description: A JFET's r_on against temperature, so that junction_temperature can read it.
parameters:
  temperature: {type: sweep, unit: degC, description: "Two or more, best from cool to hot"}
steps:
  - for: {temperature: $temperature}
    do:
      - set_temperature: {target: $temperature, tolerance: 0.1 K}
      - on_resistance
  - fit_thermometer
