title: 3.3 kV IGBT output and transfer curves, and capacitances
device:
  id: T1
  model: si_igbt_3300v
steps:
  - set_temperature: {target: 27 degC}
  - guarded_cv:
      v_ce: [0 V, 1 V, 2 V, 5 V, 10 V, 25 V, 50 V, 100 V, 300 V, 900 V]
      v_ge: 0 V
  - for: {temperature: [27 degC, 125 degC]}
    do:
      - set_temperature: {target: $temperature}
      - setup: high_power_iv
        do:
          - pulsed_iv:
              v_ge: {from: 15 V, to: 9 V, step: -2 V}
              v_ce_max: 20 V
              i_on: 50 A
          - transfer:
              v_ge: {from: 3 V, to: 13 V, step: 1 V}
