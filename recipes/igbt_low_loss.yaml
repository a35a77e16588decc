title: A slow and a fast IGBT at 600 V and 80 A
device:
  id: P1
  model: si_igbt_slow  # the fixture holds the fast one
steps:
  - low_loss:
      v_bus: 600 V
      i_load: 80 A
      v_ge_on: 15 V
      v_ge_off: -15 V
      delay: [0 us, 2 us, 5 us, 10 us, 15 us]
      frequency: [4 kHz, 10 kHz, 20 kHz]
      duty: [25 %, 50 %, 75 %]
      skew: 2 ns
