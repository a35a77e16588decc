"""Whether this bench may do this call to this device. It asks the gate that the run will ask."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from benchctl.bench.capabilities.source import Source
from benchctl.bench.capabilities.tracer import Tracer
from benchctl.bench.gate import Level, SafetyGate, envelope_objection
from benchctl.bench.heater import out_of_reach
from benchctl.bench.loading import LoadedBench
from benchctl.bench.roles import ROLES
from benchctl.bench.roles.fixture import FIXTURE
from benchctl.bench.roles.heater import HEATER, Heater
from benchctl.documents.nodes import mistake
from benchctl.errors import Place, Problem
from benchctl.recipe.parameter import Value, levels_in
from benchctl.recipe.step import Step


@dataclass(frozen=True)
class Demand:
    argument: str
    role: str
    level: Level
    place: Place


def choose_setup(
    bench: LoadedBench, step: Step, named: str | None, preferred: str | None, place: Place
) -> str | None:
    """The ``named`` setup, or else one with the step's roles: ``preferred``, or the first.

    Those that also have its optional roles come first.
    """
    file, setups = bench.document.path, bench.description.setups
    if HEATER in step.roles and bench.description.heater is None:
        raise mistake(place, f"{step.name} needs a heater; add 'heater' to {file}")
    roles = [role for role in step.roles if role not in (HEATER, FIXTURE, *step.optional_roles)]
    able = [name for name, setup in setups.items() if setup.roles.keys() >= set(roles)]
    able.sort(key=lambda name: [role not in setups[name].roles for role in step.optional_roles])
    if named is not None and named not in able:
        lacking = next(role for role in roles if role not in setups[named].roles)
        raise mistake(place, f"{step.name} needs the role '{lacking}'; add it to {named} in {file}")
    if named is not None or not roles:
        return named
    if not able:
        wanted = " and ".join(f"'{role}'" for role in roles)
        raise mistake(
            place,
            f"{step.name} needs a setup with the role{'s' * (len(roles) > 1)} {wanted}; "
            f"add one to {file}",
        )
    return preferred if preferred in able else able[0]


def demands(
    step: Step, arguments: Mapping[str, Value], places: Mapping[str, Place]
) -> Iterator[Demand]:
    for name, value in arguments.items():
        parameter = step.parameters[name]
        if (role := parameter.drives) is not None:
            for number, place in levels_in(value, places[name]):
                level = ROLES.get(role, Heater).level(parameter.unit, number)
                yield Demand(name, role, level, place)


def objections(
    bench: LoadedBench, gate: SafetyGate, setup: str | None, wanted: list[Demand]
) -> Iterator[tuple[Demand, Problem]]:
    largest: dict[str, dict[str, Demand]] = {}
    for demand in sorted(wanted, key=lambda own: abs(own.level.value)):
        objection = gate.objection(demand.level)
        if demand.role == HEATER:
            objection = objection or _heater_objection(bench, demand.level.value)
        elif not objection:
            largest.setdefault(demand.role, {})[demand.level.unit] = demand
        if objection:
            yield demand, Problem(demand.place, f"{demand.argument}: {objection}")
    for role, by_unit in largest.items():
        if setup is None or (port := bench.description.setups[setup].roles.get(role)) is None:
            continue
        source = bench.channel(port)
        levels = (by_unit[unit].level.value if unit in by_unit else 0.0 for unit in "VA")
        if isinstance(source, Source) and (text := envelope_objection(str(port), source, *levels)):
            blamed = by_unit.get("V") or by_unit["A"]
            names = " and ".join(own.argument for own in by_unit.values())
            yield blamed, Problem(blamed.place, f"{names}: {text}")
        elif isinstance(source, Tracer) and not source.pulses and "A" in by_unit:
            current = by_unit["A"]
            if text := gate.objection(current.level._replace(pulsed=False)):
                message = f"{current.argument}: {port} gives no short pulses, and {text}"
                yield current, Problem(current.place, message)


def _heater_objection(bench: LoadedBench, target: float) -> str | None:
    port = bench.description.heater and bench.description.heater.controller
    return out_of_reach(target, bench.description.room, port and bench.channel(port))
