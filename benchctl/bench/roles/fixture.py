"""The selected setup's fixture. A step that takes this role says what is to be in it."""

from benchctl.bench import fixtures
from benchctl.bench.description import SetupEntry
from benchctl.bench.roles.role import Role
from benchctl.bench.router import Router

FIXTURE = "fixture"


class Fixture(Role[Router]):
    """Its ``name`` is the setup's. A change first takes every source down, the gate's too."""

    @property
    def setup(self) -> SetupEntry:
        return self._channel.bench.setups[self.name]

    @property
    def description(self) -> fixtures.Fixture | None:
        return self._channel.bench.fixture_of(self.name)

    def hold_device(self) -> None:
        self._channel.put("load", fixtures.AT_REST["load"])

    def hold_standard(self, standard: str, request: str) -> None:
        """No source can be switched on while a standard stands in for the device."""
        self._channel.put("load", standard, request)

    def take_bias_from_supply(self, from_supply: bool) -> None:
        position = "supply" if from_supply else fixtures.AT_REST["bias"]
        self._channel.put("bias", position, "Set the fixture to take its bias from the supply.")

    def use_deskew_resistor(self, resistor: bool) -> None:
        position = "resistor" if resistor else fixtures.AT_REST["circuit"]
        request = "Replace the load and its freewheel by the deskew resistor."
        self._channel.put("circuit", position, request)
