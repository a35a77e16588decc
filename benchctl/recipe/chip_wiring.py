"""A recipe's ``device.wiring``: what lies between a twin's paralleled chips."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from benchctl.bench.fixtures import SwitchingFixture
from benchctl.bench.loading import LoadedBench
from benchctl.documents.nodes import Fields, Items, Node, mistake
from benchctl.documents.quantities import Unit
from benchctl.documents.validation import Problems, Strict, locate
from benchctl.errors import InputError
from benchctl.models.model import ChipWiring, DeviceModel
from benchctl.models.parallel import Chip, Parallel

_UNITS = {"resistance": Unit("ohm", bare=True), "inductance": Unit("H", bare=True)}


class WiringEntry(Strict):
    """From each chip's emitter or source to their common point. Changes the twin only."""

    resistance: list[Any] | None = Field(default=None, description="One for each chip, or rows")
    inductance: list[Any] | None = Field(default=None, description="One for each chip, or rows")


def read_wiring(node: Fields, model: DeviceModel, problems: Problems) -> ChipWiring:
    matrices = {}
    for name, given in node.items():
        with problems.collect():
            assert isinstance(given, Items)
            matrix = _matrix(given, _UNITS[name])
            try:
                Parallel([Chip(model)] * len(matrix), **{str(name): matrix})
            except InputError as error:
                raise mistake(given, f"wiring: {error}") from None
            matrices[str(name)] = matrix
    return ChipWiring(**matrices)


def check_chip_count(
    wiring: ChipWiring, device: Node, bench: LoadedBench, setups: Sequence[str], problems: Problems
) -> None:
    for setup in dict.fromkeys(setups):
        if not isinstance(board := bench.description.fixture_of(setup), SwitchingFixture):
            continue
        for name, matrix in wiring._asdict().items():
            if matrix and len(matrix) != len(board.chips):
                problems.add(
                    locate(device, ["wiring", name], device.place),
                    f"wiring: the {name} matrix is for {len(matrix)} chips, and the setup {setup} "
                    f"has {len(board.chips)}; give one term or one row for each",
                )


def _matrix(given: Items, unit: Unit) -> tuple[tuple[float, ...], ...]:
    """A flat list gives each chip's own term, with no mutual ones."""
    rows = [row for row in given if isinstance(row, Items)]
    if len(rows) == len(given):
        return tuple(tuple(map(unit.read_node, row)) for row in rows)
    terms = [unit.read_node(own) for own in given]
    places = range(len(terms))
    return tuple(tuple(terms[row] * (row == column) for column in places) for row in places)
