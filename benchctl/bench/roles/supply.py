"""A power supply across the device."""

from benchctl.bench.capabilities import PowerSupply
from benchctl.bench.roles.role import VoltageRole


class Supply(VoltageRole[PowerSupply]):
    needs = PowerSupply
