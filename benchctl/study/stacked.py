"""Sweeps that stand one below the other in a table, told apart by a column that has no role."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchctl.analysis import sweeps
from benchctl.analysis.fitting import Array
from benchctl.analysis.sweeps import Indices
from benchctl.formats.headings import known_unit
from benchctl.formats.table import Column, Stated, Table

_SAME_TEMPERATURE = 1.0  # kelvin between neighbouring readings of one set-point
_STEADY = 5.0  # kelvin by which they may wander during a sweep
_FEWEST_ROWS = 3
_SHARED = 0.25  # of the swept range, which all the sweeps must cover


def is_temperature(column: Column) -> bool:
    unit = known_unit(column.unit)
    if unit and unit.si != "C":
        return unit.si == "K"
    names = r"temp.*|t_?(j|c|a|amb|case)" + "|t" * bool(unit)
    return bool(re.fullmatch(names, column.name, re.IGNORECASE))


def unstacked(
    table: Table, spare: Collection[int], swept: int, stepped: Sequence[int]
) -> Iterator[Table]:
    """Each sweep, with the ``spare`` columns' values as conditions.

    A column that only follows one of the ``stepped`` ones, as its set-point does, adds nothing.
    """
    for place in sorted(spare, key=lambda own: not is_temperature(table.columns[own])):
        column, name = table.columns[place], _condition_name(table.columns[place])
        if name in table.conditions:
            continue
        if name == "temperature":
            groups = _at_temperatures(column.values)
        else:
            groups = _stretches(column.values)
            if len(groups) < 2 or any(
                _is_constant_in_each(table.columns[own].values, groups) for own in stepped
            ):
                continue
        if len(groups) == 1 or _overlap(table.columns[swept].values, groups):
            for rows in groups:
                level = {name: Stated(float(np.median(column.values[rows])), column.unit)}
                columns = [replace(own, values=own.values[rows]) for own in table.columns]
                part = Table(columns, {**table.conditions, **level})
                yield from unstacked(part, spare, swept, stepped)
            return
    yield table


def _condition_name(column: Column) -> str:
    if is_temperature(column):
        return "temperature"
    name = column.name.lower()
    return "frequency" if re.fullmatch(r"f|freq.*", name) else name or "sweep"


def _at_temperatures(values: Array) -> list[Indices]:
    if not np.isfinite(values).all():
        return []
    groups = sweeps.steps(values, _SAME_TEMPERATURE)
    return groups if all(np.ptp(values[rows]) <= _STEADY for rows in groups) else []


def _stretches(values: Array) -> list[Indices]:
    """The rows of each value, if each comes in one stretch."""
    starts = np.flatnonzero(np.diff(values)) + 1
    if _FEWEST_ROWS * len(starts) >= len(values) or not np.isfinite(values).all():
        return []
    is_stepped = len(np.unique(values)) == len(starts) + 1
    return np.split(np.arange(len(values)), starts) if is_stepped else []


def _is_constant_in_each(stepped: Array, groups: Sequence[Indices]) -> bool:
    levels = len(sweeps.steps(stepped))
    return levels > 1 and all(len(sweeps.steps(stepped[rows])) == 1 for rows in groups)


def _overlap(swept: Array, groups: Sequence[Indices]) -> bool:
    parts = [own[np.isfinite(own)] for own in (swept[rows] for rows in groups)]
    if min(map(len, parts), default=0) < _FEWEST_ROWS:
        return False
    shared = min(own.max() for own in parts) - max(own.min() for own in parts)
    return bool(shared > _SHARED * np.ptp(np.concatenate(parts)))
