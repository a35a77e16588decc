"""The ZVA's error correction: five terms for each driving port, from ideal standards."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from benchctl.models.netlist import Array, Complex

TERMS = ("DIRECTIVITY", "SRCMATCH", "REFLTRACK", "LOADMATCH", "TRANSTRACK")
_ONE_PORT_STANDARDS = ("OPEN", "SHOR", "MATC")
_IDEAL_TERMS = (0, 0, 1, 0, 1)

Standard = tuple[str, tuple[int, ...]]  # its name, and the ports that it is on


def standards_for(ports: tuple[int, ...]) -> set[Standard]:
    needed: set[Standard] = {(name, (port,)) for name in _ONE_PORT_STANDARDS for port in ports}
    return needed | {("THR", ports)} if len(ports) == 2 else needed


@dataclass(frozen=True)
class Calibration:
    """``terms`` runs over ``TERMS``, the frequencies and the driving port, in that order."""

    ports: tuple[int, ...]
    frequencies: Array
    terms: Complex
    bandwidth: float
    made_at: float

    def covers(self, frequencies: Array) -> bool:
        return bool(
            self.frequencies[0] <= frequencies[0] <= frequencies[-1] <= self.frequencies[-1]
        )

    def correct(self, raw: Complex, frequencies: Array) -> Complex:
        terms = np.apply_along_axis(self._interpolate, 1, self.terms, frequencies)
        directivity, source_match, reflection_tracking, load_match, transmission_tracking = terms
        # The waves at the calibration plane, with a column for each driving port.
        driving, other = [0, 1], [1, 0]
        leaving, arriving = np.empty_like(raw), np.empty_like(raw)
        leaving[:, driving, driving] = (
            raw[:, driving, driving] - directivity
        ) / reflection_tracking
        leaving[:, other, driving] = raw[:, other, driving] / transmission_tracking
        arriving[:, driving, driving] = 1 + source_match * leaving[:, driving, driving]
        arriving[:, other, driving] = load_match * leaving[:, other, driving]
        corrected: Complex = leaving @ np.linalg.inv(arriving)
        if len(self.ports) == 1:
            corrected[:, other, driving] = raw[:, other, driving]
        return corrected

    def _interpolate(self, term: Complex, frequencies: Array) -> Complex:
        """In polar form, because a cable turns the phase far between two points."""
        size = np.interp(frequencies, self.frequencies, np.abs(term))
        phase = np.interp(frequencies, self.frequencies, np.unwrap(np.angle(term)))
        return np.asarray(size * np.exp(1j * phase))


def error_terms(ports: tuple[int, ...], raw: Mapping[Standard, Complex]) -> Complex:
    """Takes each measurement to be of the standard that it is filed under."""
    points = len(next(iter(raw.values())))
    terms = np.multiply.outer(_IDEAL_TERMS, np.ones((points, 2), complex))
    for port in ports:
        own, other = port - 1, 2 - port
        opened, shorted, directivity = (
            raw[name, (port,)][:, own, own] for name in _ONE_PORT_STANDARDS
        )
        opened, shorted = opened - directivity, shorted - directivity
        source_match = (opened + shorted) / (opened - shorted)
        tracking = opened * (1 - source_match)
        terms[:3, :, own] = directivity, source_match, tracking
        if len(ports) == 2:
            through = raw["THR", ports]
            reflected = through[:, own, own] - directivity
            load_match = reflected / (tracking + source_match * reflected)
            transmitted = through[:, other, own] * (1 - source_match * load_match)
            terms[3:, :, own] = load_match, transmitted
    return terms
