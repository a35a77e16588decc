description: A diode's curve, and the parameters of its law.
parameters:
  voltage: {type: sweep, unit: V, description: Anode to cathode}
  current_limit: {unit: A, sign: positive, description: The compliance}
  i_forward: {unit: A, sign: positive, default: 1 mA, description: Where v_forward is read}
  method:
    type: text
    choices: [linear, exponential, resistive, auxiliary, all]
    default: linear
    description: Of extraction
  settling: {unit: s, default: 20 ms, description: The wait before each reading}
  four_wire: {type: flag, default: true, description: Sense at the device}
  area: {unit: m^2, optional: true, description: "Of the contact, for barrier_height"}
  richardson: {unit: A/m^2/K^2, optional: true, description: "For barrier_height"}
  pulse_width: {unit: s, sign: positive, optional: true, description: DC if left out}
  pulse_period: {unit: s, sign: positive, default: 100 ms, description: From pulse to pulse}
steps:
  - diode_curve:
      voltage: $voltage
      current_limit: $current_limit
      i_forward: $i_forward
      method: $method
      settling: $settling
      four_wire: $four_wire
      area: $area
      richardson: $richardson
      pulse_width: $pulse_width
      pulse_period: $pulse_period
