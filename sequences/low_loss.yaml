description: The loss of a slow and a fast chip by their delay, against the slow one alone.
parameters:
  v_bus: {type: sweep, unit: V, sign: positive, description: The bus voltages}
  i_load: {type: sweep, unit: A, sign: positive, description: "Of all chips, at the end of the first pulse"}
  v_gs_on: {unit: V, description: The gates while on}
  v_gs_off: {unit: V, description: The gates while off}
  frequency: {type: sweep, unit: Hz, sign: positive, description: Of the converter}
  duty: {type: sweep, sign: positive, default: 50 %, description: The share of its period that is on}
  delay: {type: sweep, unit: s, optional: true, description: "From one gate's turn-off to the other's"}
  pause: {unit: s, sign: positive, optional: true, description: Between the pulses}
  second_pulse: {unit: s, sign: positive, optional: true, description: Its length}
  max_sag: {sign: positive, default: 5 %, description: "Of the bus, in the first pulse"}
  skew: {unit: s, optional: true, description: "How late the switch's voltage probe is, if known"}
steps:
  - deskew_probes: {v_bus: $v_bus, v_gs_on: $v_gs_on, v_gs_off: $v_gs_off, skew: $skew}
  - low_loss_shots:
      v_bus: $v_bus
      i_load: $i_load
      v_gs_on: $v_gs_on
      v_gs_off: $v_gs_off
      frequency: $frequency
      duty: $duty
      delay: $delay
      pause: $pause
      second_pulse: $second_pulse
      max_sag: $max_sag
      skew: $skew
