"""Open and short compensation of an impedance fixture, for each setup and source of bias."""

import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

import numpy as np

from benchctl.bench.capabilities.impedance_analyser import Impedance
from benchctl.bench.fixtures import ImpedanceFixture
from benchctl.bench.roles.fixture import Fixture
from benchctl.bench.roles.impedance_analyser import ImpedanceAnalyser
from benchctl.engine.context import Context, Kept
from benchctl.errors import Fault
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import step
from benchctl.recipe.sweep import Sweep
from benchctl.units import format_duration, format_quantity

from ._bias_routes import SUPPLY, BiasRoutes

Frequency = Annotated[float, Parameter("Hz", "Of the test signal", "positive")]
SignalLevel = Annotated[float, Parameter("V", "Of the test signal, rms", "positive")]
MaxAge = Annotated[float, Parameter("s", "Older compensation is stale", "positive")]
MaxWarming = Annotated[
    float,
    Parameter("K", "So is that from further away in temperature", "positive", difference=True),
]

FREQUENCY = 100e3
LEVEL = 0.05
MAX_AGE = 24 * 3600.0
MAX_WARMING = 100.0

_KIND = "compensation"
_REQUESTS = {
    "open": "Take the device out of the fixture, and leave it empty.",
    "short": "Put the short in the fixture, in place of the device.",
}
_READINGS = 4
_SHORT_RESISTANCE = 10.0  # the most that a fixture's leads can plausibly have
_SHORT_INDUCTANCE = 5e-6
_OPEN_CAPACITANCE = 100e-12


class Validity(NamedTuple):
    max_age: float
    max_warming: float

    def objection(self, age: float, warming: float) -> str | None:
        if age > self.max_age:
            return f"is stale: it is {format_duration(age)} old, beyond 'max_age'"
        if abs(warming) > self.max_warming:
            return f"is stale: it was taken {abs(warming):.0f} K away, beyond 'max_warming'"
        return None

    def objection_to(self, kept: Kept | None, run: Context) -> str | None:
        if kept is None:
            return "is missing"
        then = kept.settings["measured_temperature"]
        assert isinstance(then, float)
        return self.objection(run.clock.now() - kept.time, run.temperature() - then)


def check_signal(call: Preview) -> Objections:
    analyser = call.channel(ImpedanceAnalyser.key)
    if beyond := analyser.beyond_signal(call.arguments["frequency"], call.arguments["level"]):
        yield beyond[0], ": ".join(beyond)


@step(check=check_signal, harmless=True)
def compensate(
    run: Context,
    impedance_analyser: ImpedanceAnalyser,
    fixture: Fixture,
    *,
    standard: Annotated[str, Parameter("", "In place of the device", choices=tuple(_REQUESTS))],
    frequency: Frequency = FREQUENCY,
    level: SignalLevel = LEVEL,
    serves: Annotated[
        Sweep | None, Parameter("V", "The later bias, if not any", "not_negative")
    ] = None,
    max_age: MaxAge = MAX_AGE,
    max_warming: MaxWarming = MAX_WARMING,
    enabled: Annotated[bool, Parameter("", "If not, it does nothing")] = True,
) -> None:
    """Measure the open or the short with no bias, unless that was done recently."""
    analyser = impedance_analyser
    routes = BiasRoutes.of(fixture.setup, fixture.description, analyser.max_bias)
    # What is half-way to stale is renewed, so that it lasts through the sweeps that follow.
    recent = Validity(max_age / 2, max_warming / 2)
    positions = routes.positions(serves) if enabled else []
    for position in sorted(positions, key=lambda own: own != analyser.bias_position):
        conditions = _conditions(fixture, standard, position, frequency)
        if not recent.objection_to(run.recall(_KIND, **conditions), run):
            continue
        fixture.hold_standard(standard, _REQUESTS[standard])
        if routes.is_switched:
            fixture.take_bias_from_supply(position == SUPPLY)
        analyser.tune(frequency, level)
        readings = [analyser.measure() for _ in range(_READINGS)]
        values = np.array([reading.value for reading in readings])
        run.keep(
            _KIND,
            {
                "frequency": np.full(_READINGS, frequency),
                "resistance": values.real,
                "reactance": values.imag,
            },
            np.array([reading.flag for reading in readings], np.uint8),
            conditions=conditions,
            settings={"level": level, "measured_temperature": float(run.temperature())},
        )
        for reading in readings:
            _verify(reading, standard, fixture, frequency)


def _verify(reading: Impedance, standard: str, fixture: Fixture, frequency: float) -> None:
    """A wrong standard would spoil every later point, and nothing in them would show it."""
    description, omega, size = fixture.description, 2 * math.pi * frequency, abs(reading.value)
    assert isinstance(description, ImpedanceFixture)
    blocking = 3 / (omega * description.blocking_capacitance)
    if standard == "short":
        is_plausible = size < _SHORT_RESISTANCE + omega * _SHORT_INDUCTANCE + blocking
    else:
        is_plausible = size * (omega * _OPEN_CAPACITANCE + 2 / description.bias_resistance) > 1
    if reading.flag or not is_plausible:
        reads = "out of range" if reading.flag else format_quantity(size, "ohm", 3)
        raise Fault(
            f"the {standard} of {fixture.name} reads {reads} at "
            f"{format_quantity(frequency, 'Hz')}; check that the fixture is really {standard}"
        )


def recall_standards(
    run: Context, fixture: Fixture, position: str, frequency: float, validity: Validity
) -> tuple[complex, complex]:
    """The impedances of the open and the short."""
    impedances = []
    for standard in _REQUESTS:
        kept = run.recall(_KIND, **_conditions(fixture, standard, position, frequency))
        if objection := validity.objection_to(kept, run):
            raise Fault(_complaint(fixture.name, standard, position, frequency, objection))
        assert kept is not None
        impedances.append(
            complex(kept.columns["resistance"].mean(), kept.columns["reactance"].mean())
        )
    return impedances[0], impedances[1]


def check_compensation(call: Preview, voltages: Iterable[float]) -> Objections:
    """Finds what the plan alone shows. The first objection stands for the rest."""
    for position in BiasRoutes.planned(call).positions(voltages):
        for standard in _REQUESTS:
            if objection := _planned_objection(call, standard, position):
                frequency = call.arguments["frequency"]
                yield "", _complaint(str(call.setup_name), standard, position, frequency, objection)
                return


def _planned_objection(call: Preview, standard: str, position: str) -> str | None:
    elsewhere, waited = None, 0.0
    for index in reversed(range(len(call.earlier))):
        earlier = call.earlier[index]
        given = earlier.arguments
        if earlier.step == "wait":
            waited += given.get("duration", 0.0)
        if earlier.step != compensate.name or earlier.setup_name != call.setup_name:
            continue
        served = BiasRoutes.planned(call).positions(given.get("serves"))
        if given["standard"] != standard or not given["enabled"] or position not in served:
            continue
        if given["frequency"] == call.arguments["frequency"]:
            warming = _temperature(call, len(call.earlier)) - _temperature(call, index)
            validity = Validity(call.arguments["max_age"], call.arguments["max_warming"])
            return validity.objection(waited, warming)
        elsewhere = format_quantity(given["frequency"], "Hz")
    return f"is missing: it was taken at {elsewhere}" if elsewhere else "is missing"


def _temperature(call: Preview, before: int) -> float:
    earlier = (call.earlier[index] for index in reversed(range(before)))
    targets = (own.arguments.get("target") for own in earlier if own.step == "set_temperature")
    return next(targets, None) or call.bench.description.room


def _conditions(
    fixture: Fixture, standard: str, position: str, frequency: float
) -> dict[str, float | str]:
    return {"setup": fixture.name, "standard": standard, "bias": position, "frequency": frequency}


def _complaint(setup: str, standard: str, position: str, frequency: float, objection: str) -> str:
    return (
        f"the {standard} compensation of {setup} at {format_quantity(frequency, 'Hz')}, with bias "
        f"from the {position}, {objection}; call 'compensate' before it, or write "
        "'compensated: false' to leave the strays in"
    )
