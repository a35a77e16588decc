description: A diode's S-parameters under reverse bias, its elements, and the law of its capacitance.
parameters:
  v_reverse: {type: sweep, unit: V, description: In rising order}
  f_start: {unit: Hz, sign: positive, default: 300 kHz, description: The lowest frequency}
  f_stop: {unit: Hz, sign: positive, default: 2 GHz, description: The highest frequency}
  points: {type: count, default: 801, description: Spaced logarithmically}
  bandwidth: {unit: Hz, sign: positive, default: 1 kHz, description: Of the receiver}
  power: {unit: W, sign: positive, default: 100 uW, description: "Of the test signal: -10 dBm"}
  max_age: {unit: s, sign: positive, default: 8 h, description: Of the calibration}
steps:
  # The analyser loses its calibration in a break.
  - together:
      - calibrate_vna:
          f_start: $f_start
          f_stop: $f_stop
          points: $points
          bandwidth: $bandwidth
          power: $power
      - measure_fixture: {}
      - network_sweep: {v_reverse: $v_reverse, max_age: $max_age}
      - fit_junction_law: {}
