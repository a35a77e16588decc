"""Which of a foreign table's columns plays which role, and the curves that they make."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from benchctl.formats.headings import Unit, known_unit
from benchctl.formats.table import Column, Stated, Table, Unusable
from benchctl.study.curve import Curve, Role
from benchctl.study.stacked import by_steps, is_temperature, unstacked, with_telling_labels
from benchctl.units import ZERO_CELSIUS
from benchctl.vocabulary import CONDITIONS, Flag, in_fet_terms, is_auxiliary

# Patterns of bare headings.
GATE_VOLTAGE = r"[uv](g[se]?|gate)|gate(source)?(v|voltage)?"
DRAIN_VOLTAGE = r"[uv](ds?|ce?|drain|sw|switch)|(drain|collector)(source)?(v|voltage)"
DRAIN_CURRENT = r"i(ds?|ce?|drain|sw|switch)|(drain|collector)(source)?(i|current)"

_QUANTITIES = {
    "V": r"[uv]([a-z]{0,2}|meas|bias|diode|anode|force)\d*|.*(voltage|volts?|bias).*"
    r"|anodev|av|dcv[a-z]*",
    "A": r"i([a-z]{0,2}|meas|diode|anode)\d*|(?!.*dens).*(current|amps).*|anodei|ai",
    "F": r"c[a-z]{0,3}\d*|cpab|.*capacit.*",
    "s": r"t|seconds?|(?!.*stress).*time.*",
    "Hz": r"f|.*freq.*",
    "K": r"t[jc]?|temp.*",
}
_BYSTANDERS = r"i(g|gs|gate|s|b|sub)|gate(i|current)|vs|source[iv]|.*(setting|limit|range).*"
_FLAGS = r".*flag|(in)?compliance|sourcelimit|overflow"
_MOST_LISTED = 24


def curves_of(
    tables: Sequence[Table], roles: Sequence[Role], chosen: Mapping[str, str], notes: list[str]
) -> list[Curve]:
    """Tables that lack the roles are passed over, unless all do."""
    curves: list[Curve] = []
    objections = []
    celsius, stepping = _is_celsius(tables), [role.name for role in roles if role.steps]
    for table in tables:
        try:
            bound = _bind(table.columns, roles, chosen)
        except Unusable as objection:
            objections.append(objection)
            continue
        spare = _spare(table.columns, bound)
        notes += table.notes
        for places in _repeats(bound):
            stepped = [places[name] for name in stepping if name in places]
            for part in unstacked(table, spare, places[roles[0].name], stepped):
                curves += by_steps(_curve(part, roles, places, chosen, celsius, notes), roles)
    if not any(map(len, curves)):
        raise next(iter(objections[-1:]), Unusable("no row has a number in each of its columns"))
    if flagged := sum(np.count_nonzero(own.flags) for own in curves):
        notes.append(
            f"{flagged} points that the file marks as in compliance or flagged are left out"
        )
    if not (curves := [own for own in curves if not own.flags.all()]):
        raise Unusable("every point is flagged, or marked as in compliance")
    corrected = [own for own in curves if not _is_raw(own)]
    return with_telling_labels(corrected or curves)


def _is_raw(curve: Curve) -> bool:
    """An exported workbook has the standards and the uncorrected readings too."""
    _, _, kind = str(curve.conditions.get("measurement", "")).partition("_")
    return is_auxiliary(kind)


def bare_heading(name: str) -> str:
    """As headings are matched: in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def _spare(columns: Sequence[Column], bound: Mapping[str, list[int]]) -> list[int]:
    """The columns that may hold a condition. One whose heading is repeated is one curve's."""
    taken = {place for places in bound.values() for place in places}
    counts = Counter(own.name for own in columns)
    return [
        place
        for place, own in enumerate(columns)
        if place not in taken
        and counts[own.name] == 1
        and not re.fullmatch(_FLAGS, bare_heading(own.name))
    ]


def _bind(
    columns: Sequence[Column], roles: Sequence[Role], chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """The places of each role: several where its heading is repeated."""
    bound = {role: _named(columns, role, name) for role, name in chosen.items()}
    if len({own[0] for own in bound.values()}) < len(bound):
        raise Unusable(f"--column gives two roles the same column; {_all_columns(columns)}")
    for by_name in (True, False):
        for role in (own for own in roles if own.name not in bound):
            taken = {place for places in bound.values() for place in places}
            free = [
                place
                for place, own in enumerate(columns)
                if place not in taken and np.isfinite(own.values).any()
            ]
            found = _candidates(columns, free, role, by_name)
            if len({columns[place].name for place in found}) == 1:
                bound[role.name] = found
            elif role.required and (found or not by_name):
                raise Unusable(
                    f"cannot tell which column is the {role.name}: "
                    f"{'it could be' if found else 'the columns are'} "
                    f"{_listed(columns, found or range(len(columns)))}; "
                    f"choose with --column {role.name}=NAME, or a position"
                )
    return bound


def _candidates(columns: Sequence[Column], free: list[int], role: Role, by_name: bool) -> list[int]:
    def fits(column: Column) -> bool:
        name, unit = bare_heading(column.name), known_unit(column.unit)
        if column.unit and role.unit and not (unit and unit.si == role.unit):
            return role.unit == "K" and column.unit == "C"
        if role.name == "i_d" and not name and "v_gs" in column.conditions:
            return not by_name  # a family whose currents are headed by their gate voltages alone
        if by_name:
            return bool(role.names and re.fullmatch(role.names, name))
        if not role.required or re.fullmatch(f"{_BYSTANDERS}|{_FLAGS}|index|item", name):
            return False
        if role.never and re.fullmatch(role.never, name):
            return False
        if role.unit is None:
            return bool(name)
        return bool(role.unit and (unit or re.fullmatch(_QUANTITIES[role.unit], name)))

    set_point = f"({role.names})set(point)?"
    asked = [own for own in free if re.fullmatch(set_point, bare_heading(columns[own].name))]
    if role.steps and asked:
        return asked
    found = [place for place in free if fits(columns[place])]
    moving = [
        own for own in found if np.nanmin(columns[own].values) < np.nanmax(columns[own].values)
    ]
    return moving or (found if by_name else [])


def _named(columns: Sequence[Column], role: str, name: str) -> list[int]:
    name = name.removeprefix("-")
    if name.isdecimal() and 1 <= int(name) <= len(columns):
        return [int(name) - 1]
    for spelling in (str, bare_heading):
        wanted = spelling(name)
        found = [
            place
            for place, own in enumerate(columns)
            if wanted and wanted in (spelling(own.heading), spelling(own.name))
        ]
        if found:
            return found
    raise Unusable(f"--column {role}: there is no column '{name}'; {_all_columns(columns)}")


def _all_columns(columns: Sequence[Column]) -> str:
    return f"the columns are {_listed(columns, range(len(columns)))}"


def _listed(columns: Sequence[Column], places: Sequence[int]) -> str:
    labels = (f"{own + 1} {_label(columns[own])}" for own in places[:_MOST_LISTED])
    return ", ".join(labels) + ", ..." * (len(places) > _MOST_LISTED)


def _label(column: Column) -> str:
    return repr(column.heading[:50]) if column.heading else "(no heading)"


def _repeats(bound: Mapping[str, list[int]]) -> Iterator[dict[str, int]]:
    """The first role's column may serve all repeats; another that stands alone picks its own."""
    first, *others = sorted(bound.values())
    alone = [places[0] for places in others if len(places) == 1]
    indices = range(max(map(len, bound.values())))
    if alone and len(first) > 1:
        indices = indices[max(bisect(first, alone[0]) - 1, 0) :][:1]
    for index in indices:
        yield {role: places[min(index, len(places) - 1)] for role, places in bound.items()}


def _curve(
    table: Table,
    roles: Sequence[Role],
    places: Mapping[str, int],
    chosen: Mapping[str, str],
    celsius: bool,
    notes: list[str],
) -> Curve:
    values, names, units, stated = {}, {}, {}, dict(table.conditions)
    flags = np.zeros(len(table.columns[0].values), np.uint8)
    for place, own in enumerate(table.columns):
        if place in places.values():
            stated |= own.conditions
        elif re.fullmatch(_FLAGS, bare_heading(own.name)):
            # An analyser may have a column of this name for the limit itself.
            is_limit = own.name.lower() != "flag" and np.all(own.values > 0)
            if np.all(np.nan_to_num(own.values) % 1 == 0) and not is_limit:
                flags[own.values > 0] = Flag.COMPLIANCE
        elif (name := in_fet_terms(own.name.lower())) in (*CONDITIONS, "temp") and not np.ptp(
            own.values
        ):
            name = "temperature" if name == "temp" else name
            stated[name] = Stated(float(own.values[0]), own.unit)
    assumed = []
    for role in (own for own in roles if own.name in places):
        column = table.columns[places[role.name]]
        unit = _unit(column.unit, role.unit, celsius)
        sign = -1 if chosen.get(role.name, "").startswith("-") else 1
        values[role.name] = sign * column.values * unit.factor + unit.zero
        names[role.name], units[role.name] = column.name, role.unit or unit.si
        if role.unit and (known_unit(column.unit) or Unit("")).si != role.unit:
            assumed.append(f"{role.name} in {'degC' if unit.zero else role.unit}")
            if column.unit:
                assumed[-1] += f" (the file has '{column.unit}')"
    if assumed:
        notes.append(f"units assumed: {', '.join(assumed)}")
    conditions = {name: _condition(name, own, celsius, notes) for name, own in stated.items()}
    whole = np.flatnonzero(np.isfinite(list(values.values())).all(axis=0))
    return Curve(values, flags, {**table.labels, **conditions}, names, units).rows(whole)


def _unit(written: str, wanted: str | None, celsius: bool) -> Unit:
    """A probe's millivolts stand for milliamperes, so a prefix counts whatever its unit."""
    if wanted == "K" and (written.upper() == "C" or (celsius and not written)):
        return Unit("K", zero=ZERO_CELSIUS)
    if "/" in written and (above := known_unit(written.partition("/")[0])):
        return Unit("", above.factor)
    return known_unit(written) or Unit("")


def _condition(name: str, stated: Stated, celsius: bool, notes: list[str]) -> float:
    unit = _unit(stated.unit, "K" if name == "temperature" else None, celsius)
    if name == "temperature" and not stated.unit:
        notes.append(f"temperatures have no unit, and are taken as {'degC' if celsius else 'K'}")
    if not np.isfinite(value := stated.value * unit.factor + unit.zero):
        raise Unusable(f"it gives its {name} as {stated.value}; correct that, or remove it")
    return round(value, 12)


def _is_celsius(tables: Sequence[Table]) -> bool:
    """Temperatures with no unit are kelvin if all exceed 40 and one exceeds 200."""
    bare = []
    for table in tables:
        for conditions in (table.conditions, *(own.conditions for own in table.columns)):
            bare += [own.value for name, own in conditions.items() if name == "temperature"]
        for own in table.columns:
            if is_temperature(own):
                bare += own.values[np.isfinite(own.values)].tolist()
    return not (bare and min(bare) > 40 and max(bare) > 200)
