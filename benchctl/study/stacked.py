"""Sweeps that stand one below the other in a table, and what tells them apart."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchctl.analysis import sweeps
from benchctl.analysis.fitting import Array
from benchctl.analysis.sweeps import Indices
from benchctl.formats.headings import known_unit
from benchctl.formats.table import Column, Stated, Table
from benchctl.study.curve import Curve, Role
from benchctl.vocabulary import TERMS

_SAME_TEMPERATURE = 1.0  # kelvin between neighbouring readings of one set-point
_STEADY = 5.0  # kelvin by which they may wander during a sweep
_FEWEST_ROWS = 3
_SHARED = 0.25  # of the swept range, which all the sweeps must cover
_MOST_SAG = 0.2
_ONLY_IF_NEEDED = ("run", "measurement")


def is_temperature(column: Column) -> bool:
    unit = known_unit(column.unit)
    if unit and unit.si != "C":
        return unit.si == "K"
    names = r"temp.*|t_?(j|c|a|amb|case)" + "|t" * bool(unit)
    return bool(re.fullmatch(names, column.name, re.IGNORECASE))


def unstacked(
    table: Table, spare: Collection[int], swept: int, stepped: Sequence[int]
) -> Iterator[Table]:
    """Each sweep, with the ``spare`` columns' numbers as conditions and their words as labels.

    A column that only follows one of the ``stepped`` ones, as its set-point does, adds nothing.
    """
    for place in sorted(spare, key=lambda own: not is_temperature(table.columns[own])):
        column, name = table.columns[place], _condition_name(table.columns[place])
        values = column.values
        if column.texts is not None:
            name += "_label" * (name in TERMS)
            values = np.unique(column.texts, return_inverse=True)[1].astype(float)
        if name in (*table.conditions, *table.labels):
            continue
        if name == "temperature":
            groups = _at_temperatures(values)
        else:
            groups = _stretches(values)
            if len(groups) < 2 or any(
                _is_constant_in_each(table.columns[own].values, groups) for own in stepped
            ):
                continue
        if len(groups) == 1 or _overlap(table.columns[swept].values, groups):
            for rows in groups:
                part = replace(table, columns=[own.rows(rows) for own in table.columns])
                if column.texts is None:
                    level = Stated(float(np.median(values[rows])), column.unit)
                    part = replace(part, conditions={**table.conditions, name: level})
                else:
                    part = replace(part, labels={**table.labels, name: column.texts[rows[0]]})
                yield from unstacked(part, spare, swept, stepped)
            return
    yield table


def by_steps(curve: Curve, roles: Sequence[Role]) -> Iterator[Curve]:
    """One curve for each value of the role that steps."""
    role = next((own for own in roles if own.steps and own.name in curve.columns), None)
    if role is None or not len(curve):
        yield curve
        return
    stepped = curve[role.name]
    groups = _sagging_steps(curve[roles[0].name], stepped) if role.sags else sweeps.steps(stepped)
    for rows in groups if _FEWEST_ROWS * len(groups) <= len(curve) else [np.arange(len(curve))]:
        level = round(float(np.median(stepped[rows])), 3) + 0.0
        yield replace(curve.rows(rows), conditions={**curve.conditions, role.name: level})


def with_telling_labels(curves: Sequence[Curve]) -> list[Curve]:
    """Without the labels that all share, or that only repeat what the other conditions say."""

    def distinct(names: Collection[str]) -> int:
        return len({tuple(map(own.conditions.get, names)) for own in curves})

    found = {name: value for own in curves for name, value in own.conditions.items()}
    kept = [
        name
        for name, value in found.items()
        if not isinstance(value, str) or (name not in _ONLY_IF_NEEDED and distinct([name]) > 1)
    ]
    for name in _ONLY_IF_NEEDED:
        if distinct([*kept, name]) > distinct(kept):
            kept.append(name)
    return [
        replace(own, conditions={k: v for k, v in own.conditions.items() if k in kept})
        for own in curves
    ]


def _sagging_steps(swept: Array, stepped: Array) -> list[Indices]:
    """The readings of one set-point may lie further apart than two set-points do."""
    if passes := sweeps.repeated_sweeps(swept):
        levels = np.array([np.median(stepped[rows]) for rows in passes])
        return [np.concatenate([passes[own] for own in same]) for same in sweeps.steps(levels)]
    groups = sweeps.steps(stepped)
    is_one = np.ptp(stepped) < _MOST_SAG * np.abs(stepped).max() and not _overlap(swept, groups)
    return [np.arange(len(swept))] if is_one else groups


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
