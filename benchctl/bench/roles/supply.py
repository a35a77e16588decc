"""A power supply across the device."""

from benchctl.bench.capabilities.source import PowerSupply
from benchctl.bench.roles.role import VoltageRole


class Supply(VoltageRole[PowerSupply]):
    key = "supply"
    needs = PowerSupply
