device: {id: R1, model: resistor}
steps:
  - sweep: {points: 5000}
