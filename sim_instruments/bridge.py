"""What the impedance analysers share: an auto-balancing bridge with its own bias and correction."""

import math
from collections.abc import Callable, Generator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from benchctl.bench.port import Port
from benchctl.models.model import Drive
from benchctl.models.netlist import Array, Complex

from .impedance_fixture import admittance_seen_by
from .instrument import Instrument

Standard = Literal["open", "short"]
STANDARDS: dict[str, Standard] = {"OPEN": "open", "SHOR": "short"}  # by SCPI keyword

BIAS_CURRENT_LIMIT = 0.02
# For one second of integration: amperes, volts, and a share of the reading.
CURRENT_NOISE, VOLTAGE_NOISE, RATIO_NOISE = 30e-12, 30e-9, 3e-6
CORRECTION_FREQUENCIES = np.geomspace(20.0, 120e6, 137)
CORRECTION_TIME = 30.0

# Each from the impedance and the angular frequency.
_QUANTITIES: dict[str, Callable[[Complex, Array], Array]] = {
    "Z": lambda z, _: np.abs(z),
    "Y": lambda z, _: np.abs(1 / z),
    "TZ": lambda z, _: np.degrees(np.angle(z)),
    "TY": lambda z, _: -np.degrees(np.angle(z)),
    "R": lambda z, _: z.real,
    "RS": lambda z, _: z.real,
    "X": lambda z, _: z.imag,
    "G": lambda z, _: (1 / z).real,
    "B": lambda z, _: (1 / z).imag,
    "RP": lambda z, _: 1 / (1 / z).real,
    "CS": lambda z, omega: -1 / (omega * z.imag),
    "CP": lambda z, omega: (1 / z).imag / omega,
    "LS": lambda z, omega: z.imag / omega,
    "LP": lambda z, omega: -1 / (omega * (1 / z).imag),
    "D": lambda z, _: z.real / np.abs(z.imag),
    "Q": lambda z, _: np.abs(z.imag) / z.real,
}


class Point(NamedTuple):
    """``level`` is the oscillator's, in volts rms. With no ``bias``, it stays as it is."""

    frequency: float
    level: float
    bias: float | None = None


class Trace(NamedTuple):
    """An impedance is NaN where the bridge did not balance."""

    frequencies: Array
    impedances: Complex
    bias_limited: list[bool]

    @classmethod
    def joined(cls, parts: Sequence["Trace"]) -> "Trace":
        return cls(
            np.concatenate([part.frequencies for part in parts]),
            np.concatenate([part.impedances for part in parts]),
            [limited for part in parts for limited in part.bias_limited],
        )

    def quantity(self, name: str) -> list[float]:
        """Infinite where the bridge did not balance."""
        with np.errstate(all="ignore"):
            values = _QUANTITIES[name](self.impedances, 2 * np.pi * self.frequencies)
        return [value if math.isfinite(value) else math.inf for value in values.tolist()]


class Bridge:
    """For tests: no reading balances while ``overloaded``."""

    def __init__(self, analyser: Instrument, output_resistance: float) -> None:
        self.corrects: dict[Standard, bool] = {"open": False, "short": False}
        self.overloaded = False
        self._analyser, self._name, self._wiring = analyser, analyser.name, analyser.wiring
        self._resistance = output_resistance
        self._output = self._wiring.add_output(Port(self._name), BIAS_CURRENT_LIMIT)
        self._noise = analyser.noise.for_arrays()
        self._open_admittance: Complex = np.zeros(len(CORRECTION_FREQUENCIES), np.complex128)
        self._short_impedance: Complex = self._open_admittance.copy()

    def set_bias(self, volts: float | None) -> None:
        if self._analyser.stuck_on and self._output.on and not volts:
            return
        drive = None if volts is None else Drive(volts, self._resistance, BIAS_CURRENT_LIMIT)
        self._wiring.apply(self._output, drive, on=bool(volts))

    def acquire(self, standard: Standard) -> Generator[float, None, None]:
        """Take whatever is in the fixture for the standard."""
        admittance = admittance_seen_by(self._name, self._wiring, CORRECTION_FREQUENCIES)
        yield CORRECTION_TIME
        if standard == "open":
            self._open_admittance = admittance
        else:
            self._short_impedance = 1 / admittance

    def leave_wrong_correction_on(self) -> None:
        """As a last user might, with the data of a fixture of 15 pF, 2 ohm and 1 uH."""
        s = np.asarray(2j * np.pi * CORRECTION_FREQUENCIES, dtype=np.complex128)
        self._open_admittance, self._short_impedance = s * 15e-12, 2.0 + s * 1e-6
        self.corrects = {"open": True, "short": True}

    def sweep(
        self, points: Sequence[Point], integration: float, overhead: float
    ) -> Generator[float, None, Trace]:
        """Points at one bias are all read at the time of the first, which is much cheaper."""
        steps_bias = points[0].bias is not None
        parts = []
        for group in [[point] for point in points] if steps_bias else [points]:
            if steps_bias:
                self.set_bias(group[0].bias)
            yield (first := overhead + integration / 2)
            parts.append(self.read(group, integration))
            yield len(group) * (overhead + integration) - first
        yield from self._analyser.stall()
        return Trace.joined(parts)

    def read(self, points: Sequence[Point], integration: float) -> Trace:
        frequencies = np.array([point.frequency for point in points])
        levels = np.array([point.level for point in points])
        impedances = 1 / admittance_seen_by(self._name, self._wiring, frequencies)
        with np.errstate(all="ignore"):  # with no signal, nothing balances
            currents = np.where(levels > 0, levels, np.nan) / (impedances + self._resistance)
            scale = 1 / math.sqrt(integration)
            voltages = currents * impedances + self._scatter(VOLTAGE_NOISE * scale, len(points))
            currents += self._scatter(CURRENT_NOISE * scale, len(points))
            read = voltages / currents * (1 + self._scatter(RATIO_NOISE * scale, len(points)))
            read = self._corrected(read * (np.nan if self.overloaded else 1), frequencies)
        return Trace(frequencies, read, [self._wiring.measure(self._output).limited] * len(points))

    def _scatter(self, deviation: float, count: int) -> Complex:
        return self._noise.normal(0.0, deviation, 2 * count).view(np.complex128)

    def _corrected(self, impedances: Complex, frequencies: Array) -> Complex:
        def stored(standard: Standard, data: Complex) -> Complex:
            return np.interp(frequencies, CORRECTION_FREQUENCIES, data) * self.corrects[standard]

        if not any(self.corrects.values()):
            return impedances
        series, shunt = (
            stored("short", self._short_impedance),
            stored("open", self._open_admittance),
        )
        return 1 / (1 / (impedances - series) - shunt / (1 - series * shunt))
