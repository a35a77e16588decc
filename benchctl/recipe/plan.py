"""A plan: a recipe with every reference filled in and every level checked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from benchctl.bench.gate import SafetyGate
from benchctl.bench.loading import LoadedBench
from benchctl.errors import Place
from benchctl.models.model import DeviceModel
from benchctl.recipe.criteria import Criterion, Until
from benchctl.recipe.parameter import Value
from benchctl.recipe.sample import Sample
from benchctl.recipe.step import Step


@dataclass(frozen=True)
class Call:
    """``place`` is the recipe's line that led here."""

    step: Step
    arguments: Mapping[str, Value]
    setup: str | None
    gate: SafetyGate
    label: str
    place: Place


@dataclass(frozen=True)
class Block:
    """Its criteria judge the results that came before them within it.

    A value beyond one of its ``monitors`` ends the run. Steps that are ``together`` are one unit:
    after a break they are repeated from the first.
    """

    items: "tuple[Item, ...]"
    monitors: tuple[Criterion, ...] = ()
    together: bool = False


@dataclass(frozen=True)
class Repeat:
    """``rounds`` is the most that there can be, if that is known.

    ``last`` stands in for the body in the last round, where that has a shorter share.
    """

    body: Block
    rounds: int | None
    every: float
    duration: float
    until: Until | None
    last: Block | None = None


Item = Call | Block | Repeat | Criterion


@dataclass(frozen=True)
class Plan:
    name: str
    title: str
    sample: Sample
    model: DeviceModel  # for the twin alone
    bench: LoadedBench
    body: Block
    sources: Mapping[str, str]  # the recipe and its sequences, as written
    overrides: tuple[str, ...]


def count_calls(item: Item) -> int:
    if isinstance(item, Block):
        return sum(map(count_calls, item.items))
    if isinstance(item, Repeat):
        return (item.rounds or 1) * count_calls(item.body)
    return int(isinstance(item, Call))


def calls_in(item: Item) -> Iterator[Call]:
    """Each once, however often it is repeated."""
    if isinstance(item, Call):
        yield item
    elif isinstance(item, Repeat):
        yield from calls_in(item.body)
        if item.last:
            yield from calls_in(item.last)
    elif isinstance(item, Block):
        for own in item.items:
            yield from calls_in(own)
