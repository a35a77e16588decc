plugins: [lab]
visa: pyvisa-py
instruments:
  meter:
    driver: meter
    address: "TCPIP0::meter.example::INSTR"  # never opened
    stand_in: {driver: spare_meter}
setups:
  sweep: {roles: {supply: meter}}
limits: {voltage: 10 V, current: 100 mA}
