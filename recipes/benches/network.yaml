# A diode in series between two bias tees, on a network analyser.
instruments:
  vna: {driver: rohde_schwarz_zva, address: "TCPIP0::vna.example::INSTR"}
  hv:  {driver: itech_it6700h, address: "GPIB0::6::INSTR", model: IT6726V}
fixtures:
  tees:
    type: network
    limits: {voltage: 1000 V, current: 15 A}
setups:
  s_parameters:
    roles: {vna: vna, bias: hv}
    fixture: tees
limits: {voltage: 650 V}
