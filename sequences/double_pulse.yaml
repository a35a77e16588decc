description: Switching energies, times and recovery, from one double pulse at each point.
parameters:
  v_bus: {type: sweep, unit: V, sign: positive, description: The bus voltages}
  i_load: {type: sweep, unit: A, sign: positive, description: At the end of the first pulse}
  v_gs_on: {unit: V, description: The switch's gate while on}
  v_gs_off: {unit: V, description: The switch's gate while off}
  pause: {unit: s, sign: positive, optional: true, description: Between the pulses}
  second_pulse: {unit: s, sign: positive, optional: true, description: "Its length: 1 us, or 10 us for an IGBT"}
  max_sag: {sign: positive, default: 5 %, description: "Of the bus, in the first pulse"}
  skew: {unit: s, optional: true, description: "How late the device's voltage probe is, if known"}
  low: {sign: positive, default: 10 %, description: The lower threshold of times and slopes}
  high: {sign: positive, default: 90 %, description: The upper threshold of times and slopes}
  energy_start: {sign: positive, default: 10 %, description: Where an energy's integral starts}
  energy_end: {sign: positive, optional: true, description: "Where it ends: 10 %, or an IGBT's 2 %"}
  timed_on:
    type: text
    choices: [v_switch, i_switch]
    optional: true
    description: "What the times are taken on: the voltage, or an IGBT's current"
  energy_from_gate: {type: flag, optional: true, description: "The energies start on the gate's edge, as an IGBT's do"}
  recovery_end: {sign: positive, default: 2 %, description: "Of i_rrm, where q_rr ends"}
steps:
  - deskew_probes: {v_bus: $v_bus, v_gs_on: $v_gs_on, v_gs_off: $v_gs_off, skew: $skew}
  - double_pulse_shots:
      v_bus: $v_bus
      i_load: $i_load
      v_gs_on: $v_gs_on
      v_gs_off: $v_gs_off
      pause: $pause
      second_pulse: $second_pulse
      max_sag: $max_sag
      skew: $skew
      low: $low
      high: $high
      energy_start: $energy_start
      energy_end: $energy_end
      timed_on: $timed_on
      energy_from_gate: $energy_from_gate
      recovery_end: $recovery_end
