description: One pulse into a resistor and an inductor, with nothing to freewheel (Hamieh).
parameters:
  v_bus: {type: sweep, unit: V, sign: positive, description: The bus voltages}
  v_gs_on: {unit: V, description: The switch's gate while on}
  v_gs_off: {unit: V, description: The switch's gate while off}
  max_sag: {sign: positive, default: 5 %, description: "Of the bus, in the first pulse"}
  skew: {unit: s, optional: true, description: "How late the device's voltage probe is, if known"}
  low: {sign: positive, default: 10 %, description: The lower threshold of times and slopes}
  high: {sign: positive, default: 90 %, description: The upper threshold of times and slopes}
  energy_start: {sign: positive, default: 10 %, description: Where an energy's integral starts}
  energy_end: {sign: positive, default: 10 %, description: Where an energy's integral ends}
steps:
  - deskew_probes: {v_bus: $v_bus, v_gs_on: $v_gs_on, v_gs_off: $v_gs_off, skew: $skew}
  - single_pulse_shots:
      v_bus: $v_bus
      v_gs_on: $v_gs_on
      v_gs_off: $v_gs_off
      max_sag: $max_sag
      skew: $skew
      low: $low
      high: $high
      energy_start: $energy_start
      energy_end: $energy_end
