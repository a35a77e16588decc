"""The one gate for every level. The planner and the running roles both ask it."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from benchctl.bench.capabilities.source import Source
from benchctl.bench.description import BenchDescription
from benchctl.bench.fixtures import Limits
from benchctl.errors import Refused
from benchctl.models.ratings import Kind, Ratings
from benchctl.units import format_quantity

# A diode's anode counts as its drain. A "blocking" level is positive on a drain or a cathode.
Terminal = Literal["drain", "blocking", "gate", "case"]

_BENCH_LIMIT = {"V": "voltage", "A": "current", "K": "temperature"}
_ROUNDING = 1 + 1e-9


class Level(NamedTuple):
    terminal: Terminal
    unit: str
    value: float
    pulsed: bool = False


class Bound(NamedTuple):
    """``magnitude`` is the most that is allowed in one polarity."""

    magnitude: float
    name: str
    is_rating: bool


@dataclass(frozen=True)
class SafetyGate:
    """Refuses, and never clamps. ``exceed`` names the ratings that the recipe has waived."""

    limits: Limits
    kind: Kind | None  # None while a recipe's device is in error
    ratings: Ratings
    exceed: Collection[str] = ()
    fixture: Limits = field(default_factory=Limits)
    setup: Limits = field(default_factory=Limits)

    def on_setup(self, bench: BenchDescription, setup: str | None) -> Self:
        fixture = bench.fixture_of(setup)
        gate = replace(self, setup=bench.setups[setup].limits) if setup else self
        return replace(gate, fixture=fixture.limits) if fixture else gate

    def bound(self, level: Level) -> Bound:
        """The tightest bound on levels like this one."""
        bench = self.bench_bound(level.unit)
        rating = self._rating(level)
        waived = rating is None or rating.name in self.exceed
        return bench if rating is None or waived or bench.magnitude <= rating.magnitude else rating

    def bench_bound(self, unit: str) -> Bound:
        name = _BENCH_LIMIT[unit]
        owners = {"bench": self.limits, "fixture": self.fixture, "setup": self.setup}
        return min(
            Bound(getattr(limits, name) or math.inf, f"{owner}'s {name}", is_rating=False)
            for owner, limits in owners.items()
        )

    def objection(self, level: Level) -> str | None:
        bound = self.bound(level)
        if abs(level.value) <= bound.magnitude * _ROUNDING:
            return None
        asked = format_quantity(level.value, level.unit, 6)
        most = format_quantity(math.copysign(bound.magnitude, level.value), level.unit, 6)
        if not bound.is_rating:
            return f"{asked} is beyond the {bound.name} limit of {most}; ask for less"
        return (
            f"{asked} is beyond the device's {bound.name} rating of {most}; ask for less or, "
            f"if the test must pass it, add 'exceed: [{bound.name}]' beside the call in the recipe"
        )

    def heat_objection(self, setup: str, held: float | None) -> str | None:
        """To using a setup while the heater holds what an earlier step asked for."""
        bound = self.bench_bound("K")
        if held is None or held <= bound.magnitude * _ROUNDING:
            return None
        asked, most = (format_quantity(kelvin, "K", 6) for kelvin in (held, bound.magnitude))
        return (
            f"the heater's {asked} is beyond the {bound.name} limit of {most} in '{setup}'; "
            "set a lower temperature, or use another setup"
        )

    def admit(self, *levels: Level) -> None:
        for level in levels:
            if objection := self.objection(level):
                raise Refused(objection)

    def _rating(self, level: Level) -> Bound | None:
        for name in self._rating_names(level):
            rating = getattr(self.ratings, name)
            if isinstance(rating, tuple):
                rating = abs(rating[level.value > 0])
            if rating is not None:
                return Bound(rating, name, is_rating=True)
        return None

    def _rating_names(self, level: Level) -> tuple[str, ...]:
        if level.terminal == "case":
            return ("temperature",)
        if level.terminal == "gate":
            return ("v_gs",) if level.unit == "V" else ("i_g",)
        if level.unit == "A":
            steady = "i_forward" if self.kind == "diode" else "i_d"
            return (f"{steady}_pulsed", steady) if level.pulsed else (steady,)
        if self.kind == "diode":
            return ("v_reverse",) if level.value < 0 or level.terminal == "blocking" else ()
        return ("v_ds",)


def envelope_objection(name: str, source: Source, voltage: float, current: float) -> str | None:
    """The instrument's own part of the gate. A level of 0 stands for one that is not known yet."""
    beyond = source.beyond_envelope(abs(voltage), abs(current))
    if beyond is None:
        return None
    asked = [format_quantity(*level, 6) for level in ((voltage, "V"), (current, "A")) if level[0]]
    return f"{' with '.join(asked)} is outside what {name} can do: it {beyond}"
