"""Two-port networks: removing a fixture, and the elements of a diode in series.

A network is an array of 2 by 2 matrices, one for each frequency, referred to 50 ohm.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.fitting import Array, linear_fit
from benchctl.analysis.result import NOTE, Result, determined, undetermined
from benchctl.units import format_quantity

Complex = NDArray[np.complex128]

REFERENCE = 50.0
_ENTRIES = {"s21": (1, 0), "s11": (0, 0), "s12": (0, 1), "s22": (1, 1)}
S_COLUMNS = tuple(f"{name}_{part}" for name in _ENTRIES for part in ("real", "imag"))
_IDENTITY = np.eye(2)
_BRIDGE = np.array([[1.0, -1.0], [-1.0, 1.0]])  # the admittance matrix of 1 S between the ports
_LUMPED_UP_TO = 1e9
_STRAY_BAND = (100e6, 500e6)
_LUMPED_SPREAD = 0.2
_LUMPED_MISFIT = 0.02
_FEWEST_POINTS = 3
_SIGNIFICANT = 5  # standard errors


def network_columns(s: Complex) -> dict[str, Array]:
    """Real and imaginary parts apart, since HDF5's readers agree on no complex type."""
    entries = (s[:, row, column] for row, column in _ENTRIES.values())
    parts = (part for entry in entries for part in (entry.real, entry.imag))
    return dict(zip(S_COLUMNS, parts, strict=True))


def matrices(columns: Mapping[str, Array]) -> Complex:
    s = np.empty((len(columns["s11_real"]), 2, 2), np.complex128)
    for name, (row, column) in _ENTRIES.items():
        s[:, row, column] = columns[f"{name}_real"] + 1j * columns[f"{name}_imag"]
    return s


def admittance(s: Complex) -> Complex:
    return (_IDENTITY - s) @ _inverse(_IDENTITY + s) / REFERENCE


def scattering(y: Complex) -> Complex:
    return (_IDENTITY - REFERENCE * y) @ _inverse(_IDENTITY + REFERENCE * y)


def series_impedance(s: Complex) -> Complex:
    """What lies between the ports, whatever lies from each to ground."""
    return _reciprocal(_bridging(admittance(s)))


def open_short(measured: Complex, opened: Complex, shorted: Complex) -> Complex:
    """Ordinary de-embedding, whose short joins both ports to ground."""
    pads = admittance(opened)
    leads = _inverse(admittance(shorted) - pads)
    inner = admittance(measured) - pads
    return scattering(inner @ _inverse(_IDENTITY - leads @ inner))


@dataclass(frozen=True)
class SeriesFixture:
    """Doublet's fixture: a shunt at each port, a line, and a leak across the gap in the line."""

    shunt: Complex
    line: Complex
    gap: Complex

    @classmethod
    def from_standards(cls, empty: Complex, through: Complex) -> Self:
        opened = admittance(empty)
        shunt, line = _common(opened), series_impedance(through)
        return cls(shunt, line, _bridging(_peel(opened, shunt, line)))

    def remove(self, measured: Complex) -> Complex:
        inner = _peel(admittance(measured), self.shunt, self.line)
        return scattering(inner - self.gap[:, None, None] * _BRIDGE)

    def elements(self, frequency: Array) -> list[Result]:
        method = "slope against frequency, up to 500 MHz"
        band = (frequency <= _STRAY_BAND[1]) & np.isfinite(self.shunt + self.line)
        omega = 2 * np.pi * frequency[band]
        shunt = _slope("c_fixture", method, omega, self.shunt.imag[band])
        line = _slope("l_fixture", method, omega, self.line.imag[band])
        method = "sqrt(L / 2C), since each end has its capacitance"
        if shunt.value is None or line.value is None:
            reason = "it needs c_fixture and l_fixture"
            return [shunt, line, undetermined("z_fixture", method, reason)]
        impedance = np.sqrt(line.value / (2 * shunt.value))
        spread = np.hypot((shunt.stderr or 0) / shunt.value, (line.stderr or 0) / line.value) / 2
        return [shunt, line, determined("z_fixture", method, impedance, impedance * spread)]


def diode_elements(frequency: Array, s: Complex, up_to: float = _LUMPED_UP_TO) -> list[Result]:
    """``s`` is the blocking diode alone: R, L and C in series, and a capacitance at each end."""
    impedance = series_impedance(s)
    usable = np.isfinite(impedance) & (frequency <= up_to)
    frequency, s, impedance = frequency[usable], s[usable], impedance[usable]
    resonance = frequency[np.abs(impedance).argmin()] if usable.any() else np.nan
    return [
        *_reactances(frequency, impedance, resonance),
        _resistance(frequency, impedance, resonance),
        _package_capacitance(frequency, s),
    ]


def resonant_band(frequency: Array, s: Complex) -> float | None:
    """The ``up_to`` within which ``diode_elements`` finds a series resonance, if there is one."""
    impedance = series_impedance(s)
    if _resonates(impedance[frequency <= _LUMPED_UP_TO].imag, REFERENCE):
        return _LUMPED_UP_TO
    # An amplifier's or a line's phase turns too, but not as that of one L and one C.
    usable = np.isfinite(impedance) & (frequency > 0)
    omega, reactance = 2 * np.pi * frequency[usable], impedance[usable].imag
    if not _resonates(reactance, 0.0):
        return None
    fit = linear_fit([-np.ones_like(omega), omega**2], omega * reactance)
    is_lumped = fit.residual_rms < _LUMPED_MISFIT * np.ptp(omega * reactance)
    return float(frequency.max()) if is_lumped else None


def _resonates(reactance: Array, least: float) -> bool:
    """Whether it turns from a capacitor of at least this reactance into an inductor."""
    if len(reactance) < 2 * _FEWEST_POINTS:
        return False
    first, last = np.median(reactance[: len(reactance) // 4]), reactance[-_FEWEST_POINTS:].min()
    return bool(first < -least and last > 0)


def pi_elements(frequency: Array, s: Complex) -> list[Result]:
    """Any two-port, as a capacitance at each port and one reactance between them."""
    y, per_j_omega = admittance(s), _reciprocal(np.asarray(2j * np.pi * frequency, complex))
    between = -y[:, 0, 1]  # Y21 would hold a transistor's gain
    impedance = _reciprocal(between)
    elements = {
        "l_series": ("Im(-1/Y12)/w", impedance * per_j_omega),
        "r_series": ("Re(-1/Y12)", impedance),
    }
    if np.count_nonzero(between.imag > 0) > len(between) / 2:
        elements = {"c_junction": ("-Im(Y12)/w", between * per_j_omega)}
    elements["c_port_1"] = "Im(Y11+Y12)/w", (y[:, 0, 0] - between) * per_j_omega
    elements["c_port_2"] = "Im(Y22+Y12)/w", (y[:, 1, 1] - between) * per_j_omega
    band = " to ".join(format_quantity(float(own), "Hz") for own in frequency[[0, -1]])
    return [
        _mean(name, f"mean of {formula} from {band}", values.real[np.isfinite(values)])
        for name, (formula, values) in elements.items()
    ]


def _mean(name: str, method: str, values: Array) -> Result:
    if not len(values):
        return undetermined(name, method, "nothing passes between the ports")
    if len(values) == 1:
        return determined(name, method, values[0])
    error = values.std(ddof=1) / len(values) ** 0.5
    if abs(values.mean()) <= 3 * error:
        return undetermined(name, method, "it does not stand out of the noise")
    if values.std() > _LUMPED_SPREAD * abs(values.mean()):
        method += f"{NOTE}it changes across the band, so it is no lumped element there"
    return determined(name, method, values.mean(), error)


def _reactances(frequency: Array, impedance: Complex, resonance: float) -> list[Result]:
    method = "fit of wL - 1/wC, from a tenth of the resonance to three times it"
    names = ("c_junction", "l_series")
    band = (frequency >= resonance / 10) & (frequency <= 3 * resonance)
    if band.sum() < _FEWEST_POINTS:
        return [undetermined(name, method, "too few points near the resonance") for name in names]
    omega = 2 * np.pi * frequency[band]
    # Noise that is even in S grows as this square in the impedance.
    weight = 1 / np.abs(impedance[band] + 2 * REFERENCE) ** 2
    fit = linear_fit([-weight / omega, weight * omega], weight * impedance.imag[band])
    (elastance, inductance), errors = fit.coefficients, fit.stderr
    results = [
        undetermined(name, method, "it does not stand out of the noise; check the device's contact")
        for name in names
    ]
    if elastance > _SIGNIFICANT * errors[0]:
        results[0] = determined(names[0], method, 1 / elastance, errors[0] / elastance**2)
    if inductance > _SIGNIFICANT * errors[1]:
        results[1] = determined(names[1], method, inductance, errors[1])
    return results


def _resistance(frequency: Array, impedance: Complex, resonance: float) -> Result:
    method = "mean resistance within 20 % of the resonance"
    near = impedance[np.abs(frequency / resonance - 1) <= 0.2]
    if len(near) < _FEWEST_POINTS:
        return undetermined("r_series", method, "too few points near the resonance")
    if not near.imag[0] < 0 < near.imag[-1]:
        return undetermined("r_series", method, "no resonance within the sweep and below 1 GHz")
    return determined(
        "r_series", method, near.real.mean(), near.real.std(ddof=1) / len(near) ** 0.5
    )


def _package_capacitance(frequency: Array, s: Complex) -> Result:
    method = "median from 100 to 500 MHz, at each end"
    band = (frequency >= _STRAY_BAND[0]) & (frequency <= _STRAY_BAND[1])
    if band.sum() < _FEWEST_POINTS:
        return undetermined("c_parasitic", method, "too few points from 100 to 500 MHz")
    values = _common(admittance(s[band])).imag / (2 * np.pi * frequency[band])
    median = np.median(values)
    # For Gaussian noise: 1.483 from the median deviation to sigma, and 1.253 from mean to median.
    error = 1.483 * 1.253 * np.median(np.abs(values - median)) / len(values) ** 0.5
    if not median > _SIGNIFICANT * error:
        return undetermined("c_parasitic", method, "it does not stand out of the noise")
    return determined("c_parasitic", method, median, error)


def _slope(name: str, method: str, omega: Array, values: Array) -> Result:
    if len(omega) < _FEWEST_POINTS:
        return undetermined(name, method, "too few points below 500 MHz")
    fit = linear_fit([omega], values)
    if not fit.coefficients[0] > _SIGNIFICANT * fit.stderr[0]:
        return undetermined(name, method, "it does not stand out of the noise")
    return determined(name, method, fit.coefficients[0], fit.stderr[0])


def _peel(y: Complex, shunt: Complex, line: Complex) -> Complex:
    """Takes off the shunts and half the line from each end. The inner part may have no Z matrix."""
    inner = y - shunt[:, None, None] * _IDENTITY
    return inner @ _inverse(_IDENTITY - line[:, None, None] / 2 * inner)


def _bridging(y: Complex) -> Complex:
    return -(y[:, 0, 1] + y[:, 1, 0]) / 2


def _common(y: Complex) -> Complex:
    """The mean of the two ports' admittances to ground."""
    return np.asarray(y.sum(axis=(1, 2)) / 2)


def _inverse(matrices: Complex) -> Complex:
    """NaN at a singular or missing point, where NumPy's own would give up on all of them."""
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return np.asarray(np.array([[d, -b], [-c, a]]) * _reciprocal(a * d - b * c)).transpose(2, 0, 1)


def _reciprocal(values: Complex) -> Complex:
    with np.errstate(invalid="ignore"):
        return np.asarray(1 / np.where(values == 0, np.nan, values))
