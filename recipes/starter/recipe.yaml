# yaml-language-server: $schema=recipe.schema.json
#
# One device, and what to measure on it. Every value has its unit.

title: A first diode curve

device:
  id: D1  # your name for the sample; it goes into the run file's name
  # A model gives the ratings, and the simulated device of a dry run. `benchctl list` shows them.
  model: sic_diode_d1
  # For a device with no model, give these from its datasheet instead:
  # kind: diode
  # ratings: {v_reverse: 50 V, i_forward: 100 mA, temperature: 100 degC}

steps:
  # With a heater on the bench:
  # - set_temperature: {target: 50 degC}

  # `benchctl list diode_iv` shows all that this sequence takes.
  - diode_iv:
      voltage: {from: 0 V, to: 4 V, step: 20 mV}
      current_limit: 10 mA  # the sweep ends here
      four_wire: false      # true only with the sense leads on the device

  # A pass criterion. If it fails, the exit code is 1.
  # - expect: {v_forward: {max: 3.5 V}}
