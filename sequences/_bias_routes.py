"""Which source biases a drain or a cathode in an impedance fixture."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture, ImpedanceFixture
from benchctl.bench.roles.bias import Bias
from benchctl.bench.roles.impedance_analyser import ImpedanceAnalyser
from benchctl.recipe.preview import Preview

ANALYSER, SUPPLY = "analyser", "supply"


@dataclass(frozen=True)
class BiasRoutes:
    """``analyser_reach`` is the most bias that the analyser itself can bring to the device."""

    analyser_reach: float
    has_supply: bool
    is_switched: bool

    @classmethod
    def of(cls, setup: SetupEntry, fixture: Fixture | None, max_bias: float) -> Self:
        assert isinstance(fixture, ImpedanceFixture)
        is_on_high = "high" in (setup.terminals.get("drain"), setup.terminals.get("cathode"))
        passes = fixture.passes_analyser_bias
        return cls(max_bias if is_on_high and passes else 0.0, Bias.key in setup.roles, passes)

    @classmethod
    def planned(cls, call: Preview) -> Self:
        return cls.of(call.setup, call.fixture, call.channel(ImpedanceAnalyser.key).max_bias)

    def reaches(self, voltage: float) -> bool:
        return self.has_supply or voltage <= self.analyser_reach

    def position(self, voltage: float) -> str:
        """That of the fixture's bias setting."""
        suffices = self.analyser_reach > 0 and voltage <= self.analyser_reach
        return ANALYSER if self.is_switched and (suffices or not self.has_supply) else SUPPLY

    def positions(self, voltages: Iterable[float] | None) -> list[str]:
        """Those that these voltages need, or else all that any voltage could."""
        wanted = (0.0, self.analyser_reach + 1) if voltages is None else voltages
        return sorted({self.position(voltage) for voltage in wanted})
