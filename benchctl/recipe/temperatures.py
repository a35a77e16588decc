"""Checks on the heater's targets, which outlast the steps that set them."""

from typing import NamedTuple

from benchctl.bench.description import BenchDescription
from benchctl.bench.roles.heater import HEATER
from benchctl.documents.validation import Problems
from benchctl.errors import Place
from benchctl.models.model import DeviceModel
from benchctl.recipe.feasibility import Demand, demands
from benchctl.recipe.plan import Block, Call, Item, Repeat, calls_in
from benchctl.units import format_quantity


def check_temperatures(
    body: Block, model: DeviceModel, bench: BenchDescription, problems: Problems
) -> None:
    if targets := [own for call in calls_in(body) for own in _targets(call)]:
        _check_range_of_model(targets, model, problems)
        walk = _Walk(bench)
        walk.through(body, _Between())
        for place, (_, message) in walk.hottest.items():
            problems.add(place, message)


def _check_range_of_model(targets: list[Demand], model: DeviceModel, problems: Problems) -> None:
    """Every run is first made on the twin, whose model may hold in a narrower range."""
    coldest, hottest = model.parameters.temperatures
    for own in targets:
        if not coldest <= own.level.value <= hottest:
            asked, low, high = (
                format_quantity(kelvin, "K") for kelvin in (own.level.value, coldest, hottest)
            )
            problems.add(
                own.place,
                f"{own.argument}: {asked} is outside the {low} to {high} in which the "
                "device's model holds; stay within that",
            )


def _targets(call: Call) -> list[Demand]:
    if HEATER not in call.step.roles:
        return []
    wanted = demands(call.step, call.arguments, dict.fromkeys(call.arguments, call.place))
    return [own for own in wanted if own.role == HEATER]


class _Between(NamedTuple):
    """What one step leaves to the next."""

    held: float | None = None
    hand_wired: str | None = None


class _Walk:
    """Finds the setups that would meet more heat than they allow, and the worst for each line."""

    def __init__(self, bench: BenchDescription) -> None:
        self.hottest: dict[Place, tuple[float, str]] = {}
        self._bench = bench
        self._walked: dict[tuple[int, _Between], _Between] = {}

    def through(self, item: Item, now: _Between) -> _Between:
        if isinstance(item, Call):
            return self._call(item, now)
        key = id(item), now  # or each repeat within a repeat would double the work
        if key not in self._walked:
            for part in _parts(item):
                now = self.through(part, now)
            self._walked[key] = now
        return self._walked[key]

    def _call(self, call: Call, now: _Between) -> _Between:
        held, hand_wired = now
        targets = [own.level.value for own in _targets(call)]
        if call.setup:
            hand_wired = call.setup if self._bench.setups[call.setup].ask else None
            self._check(call, call.setup, held)
        elif hand_wired:
            self._check(call, hand_wired, max(targets, default=None))
        return _Between(targets[-1] if targets else held, hand_wired)

    def _check(self, call: Call, setup: str, kelvin: float | None) -> None:
        objection = call.gate.on_setup(self._bench, setup).heat_objection(setup, kelvin)
        if kelvin and objection:
            found = kelvin, objection
            self.hottest[call.place] = max(found, self.hottest.get(call.place, found))


def _parts(item: Item) -> tuple[Item, ...]:
    """A repeat's second round begins as its first one ended, and later ones begin as that did."""
    if isinstance(item, Repeat):
        last = item.last or item.body
        return (last,) if item.rounds == 1 else (item.body, last)
    return item.items if isinstance(item, Block) else ()
