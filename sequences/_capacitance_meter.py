"""Takes a C(V) curve point by point, through the fixture's bias network."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from benchctl.analysis import capacitance as analysis
from benchctl.bench.roles.bias import Bias
from benchctl.bench.roles.fixture import Fixture
from benchctl.bench.roles.impedance_analyser import ImpedanceAnalyser
from benchctl.bench.roles.smu import Gate
from benchctl.engine.context import Context, Kept
from benchctl.recipe.parameter import Parameter
from benchctl.vocabulary import Flag

from ._bias_routes import SUPPLY, BiasRoutes
from .compensation import (
    FREQUENCY,
    LEVEL,
    MAX_AGE,
    MAX_WARMING,
    Frequency,
    MaxAge,
    MaxWarming,
    SignalLevel,
    Validity,
    recall_standards,
)


@dataclass(frozen=True)
class Point:
    """``blocking`` is on the drain or the cathode. ``flag`` is what is known against it already."""

    axis_value: float
    blocking: float
    v_gs: float | None = None
    flag: int = 0


@dataclass(frozen=True)
class Metering:
    """The parameters that every C(V) step has."""

    frequency: Frequency = FREQUENCY
    level: SignalLevel = LEVEL
    max_dissipation: Annotated[
        float, Parameter("", "A higher loss tangent is flagged", "positive")
    ] = 0.1
    compensated: Annotated[bool, Parameter("", "If not, the fixture's strays stay in")] = True
    max_age: MaxAge = MAX_AGE
    max_warming: MaxWarming = MAX_WARMING

    @property
    def validity(self) -> Validity | None:
        return Validity(self.max_age, self.max_warming) if self.compensated else None


@dataclass
class CapacitanceMeter:
    run: Context
    analyser: ImpedanceAnalyser
    fixture: Fixture
    gate: Gate | None
    supply: Bias | None
    metering: Metering

    def __post_init__(self) -> None:
        fixture = self.fixture
        self._routes = BiasRoutes.of(fixture.setup, fixture.description, self.analyser.max_bias)
        self._position: str | None = None
        self._v_gs: float | None = None
        self._blocking: float | None = None
        self._standards: tuple[complex | None, complex] = None, 0j

    @property
    def method(self) -> str:
        return (
            f"parallel model, {'open and short' if self.metering.validity else 'not'} compensated"
        )

    def curve(
        self, kind: str, axis: str, points: Iterable[Point], conditions: Mapping[str, float]
    ) -> Kept:
        """Each impedance is recorded as it is read."""
        conditions = {**conditions, "frequency": self.metering.frequency}
        settings = {
            "setup": self.fixture.name,
            "level": self.metering.level,
            "compensated": self.metering.validity is not None,
            "max_dissipation": self.metering.max_dissipation,
        }
        self.fixture.hold_device()
        self.analyser.tune(self.metering.frequency, self.metering.level)
        raw = self.run.measure(
            f"{kind}_raw", axis, "reactance", "resistance", conditions=conditions, settings=settings
        )
        rows = []
        try:
            for point in points:
                self._bias(point)
                impedance, flag = self.analyser.measure()
                raw.add(point.axis_value, impedance.imag, impedance.real, flag=flag)
                admittance = analysis.admittance(impedance, *self._standards)
                capacitance, dissipation = analysis.parallel_model(
                    admittance, self.metering.frequency
                )
                if analysis.is_lossy(capacitance, dissipation, self.metering.max_dissipation):
                    flag |= Flag.LOSSY
                rows.append((point.axis_value, capacitance, dissipation, flag | point.flag))
        finally:  # a curve that was cut short is kept too
            *columns, flags = np.array(rows).reshape(-1, 4).T
            named = dict(zip((axis, "capacitance", "dissipation"), columns, strict=True))
            kept = self.run.keep(
                kind, named, flags.astype(np.uint8), conditions=conditions, settings=settings
            )
        return kept

    def _bias(self, point: Point) -> None:
        position = self._routes.position(point.blocking)
        if position != self._position:
            self._switch_to(position)
        if self.gate and point.v_gs is not None and point.v_gs != self._v_gs:
            self.gate.bias(point.v_gs)
            self._v_gs = point.v_gs
        if point.blocking == self._blocking:
            return
        if position == SUPPLY and self.supply:
            self.supply.ramp_to(point.blocking)
        elif self._routes.analyser_reach:
            self.analyser.bias(point.blocking)
        self._blocking = point.blocking

    def _switch_to(self, position: str) -> None:
        """This takes every source down, the gate's too."""
        if self.metering.validity:
            self._standards = recall_standards(
                self.run, self.fixture, position, self.metering.frequency, self.metering.validity
            )
        if self._routes.is_switched:
            self.fixture.take_bias_from_supply(position == SUPPLY)
        self._position, self._v_gs, self._blocking = position, None, None
