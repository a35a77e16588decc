# yaml-language-server: $schema=bench.schema.json
#
# Your bench: its instruments, how they are wired, and what a device may ever be given.
# Every run opens, switches off and resets every instrument that is listed here.

instruments:
  # The names on the left are yours. `benchctl list` shows the drivers, with their models.
  # Replace each address with your own, such as "GPIB0::24::INSTR" or "ASRL3::INSTR".
  # Give two of one model each its serial_number, so that they cannot be swapped unnoticed.
  smu: {driver: keysight_b2902a, address: "TCPIP0::smu.example::INSTR"}
  # For a heated block, uncomment these two and the heater below.
  # psu: {driver: itech_it6700h, address: "TCPIP0::psu.example::INSTR", model: IT6726C}
  # dmm: {driver: keysight_34461a, address: "TCPIP0::dmm.example::INSTR"}

# heater: {supply: psu, thermometer: dmm, sensor: pt100, max_power: 50 W}

# A setup is one way of wiring the instruments to the device.
setups:
  dc_iv:
    # Channel 1: high on the anode, low on the cathode.
    # For a transistor, put it on drain and source, and add gate: smu.2.
    roles: {smu: smu.1}

# No recipe gets past these. Raise them once the wiring and the enclosure are ready for more.
limits: {voltage: 20 V, current: 100 mA, temperature: 100 degC}

# Folders with your own drivers, twins, models and steps, from this file's folder.
# plugins: [lab]
