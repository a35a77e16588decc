title: GaN diode traps, from stress and recovery against temperature
device:
  id: G1
  model: gan_diode
steps:
  - trap_recovery:
      temperature: {from: 25 degC, to: 150 degC, step: 25 K}
      v_stress: {from: 0 V, to: -200 V, step: -50 V}
      stress_time: 5 s
  # Other durations come after the analysis, and at 150 degC, where each rest empties the traps.
  - trap_stress:
      temperature: 150 degC
      v_stress: -200 V
      stress_time: [0.2 s, 1 s, 20 s]
      bake_time: 0 s
