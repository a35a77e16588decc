"""What a network analyser sees: two cables and bias tees, and a standard or the fixture between.

Matrices have the shape (frequencies, 2, 2). The calibration plane is at the tees' outputs.
"""

from dataclasses import dataclass

import numpy as np

from benchctl.models.netlist import Array, Complex

from .wiring import Wiring

REFERENCE_IMPEDANCE = 50.0

# Doublet measured the first two on his fixture; the rest are ours.
PAD_CAPACITANCE = 1.42e-12
LINE_INDUCTANCE = 7.48e-9
LINE_RESISTANCE = 0.02
GAP_CAPACITANCE = 0.02e-12
BARE_CONNECTOR_CAPACITANCE = 0.1e-12
GATE_BIAS_RESISTANCE = 100e3

_TO_GROUND = np.eye(2)
_IN_SERIES = np.array([[1.0, -1.0], [-1.0, 1.0]])
_REFLECTIONS = {"open": 1.0, "short": -1.0, "match": 0.0}


@dataclass(frozen=True)
class _Path:
    """From one of the analyser's ports to the calibration plane."""

    delay: float
    loss_at_1_ghz: float  # dB
    directivity: float
    mismatch: float

    def terms(self, frequencies: Array) -> tuple[Complex, Complex, Complex]:
        """The reflection at the analyser's end, the transmission, and the reflection at the tee."""
        s = 2j * np.pi * frequencies.astype(complex)
        blocked = 1 / (1 + s * 2 * REFERENCE_IMPEDANCE * 100e-9)  # by the tee's capacitor
        loss = 10 ** (-(0.6 + self.loss_at_1_ghz * np.sqrt(frequencies / 1e9)) / 20)
        cable = loss * np.exp(-s * self.delay)
        return (
            self.directivity * np.exp(-s * 0.3e-9) + blocked * cable**2,
            (1 - blocked) * cable,
            self.mismatch * np.exp(-s * 0.5e-9) + blocked,
        )


_PATHS = _Path(4.6e-9, 0.7, 0.03, 0.08), _Path(5.3e-9, 0.9, -0.04, 0.06)


def raw_scattering(wiring: Wiring, analyser: str, frequencies: Array) -> Complex:
    """The S matrix at the analyser's own ports."""
    terms = np.array([path.terms(frequencies) for path in _PATHS])
    near, along, far = terms.transpose(1, 2, 0)[..., None] * _TO_GROUND
    load = _at_calibration_plane(wiring, analyser, frequencies)
    return np.asarray(near + along @ load @ np.linalg.solve(_TO_GROUND - far @ load, along))


def _at_calibration_plane(wiring: Wiring, analyser: str, frequencies: Array) -> Complex:
    s = 2j * np.pi * frequencies.astype(complex)[:, None, None]
    bare = _scattering(s * BARE_CONNECTOR_CAPACITANCE * _TO_GROUND)
    if wiring.setup_of(analyser) is None:
        return bare
    load = wiring.position("load")
    match load.split("_"):
        case ["cal", "through"]:
            return np.zeros_like(bare) + _TO_GROUND[::-1]
        case ["cal", standard, port]:
            bare[:, int(port) - 1, int(port) - 1] = _REFLECTIONS[standard]
            return bare

    pads = s * PAD_CAPACITANCE * _TO_GROUND
    line = LINE_RESISTANCE + s * LINE_INDUCTANCE
    if load == "through":
        return _scattering(pads + _IN_SERIES / line)
    held = s * GAP_CAPACITANCE * _IN_SERIES
    if load == "device":
        held += _drain_to_source(wiring.admittance(frequencies)) * _IN_SERIES
        held += s * wiring.device.model.parameters.c_parasitic * _TO_GROUND
    return _scattering(pads + np.linalg.solve(_TO_GROUND + line / 2 * held, held))


def _drain_to_source(y: Complex) -> Complex:
    """A gate, if there is one, hangs on its bias resistor."""
    gate = y[:, 1:, 1:] + 1 / GATE_BIAS_RESISTANCE
    return y[:, :1, :1] - y[:, :1, 1:] * y[:, 1:, :1] / gate


def _scattering(admittance: Complex) -> Complex:
    scaled = REFERENCE_IMPEDANCE * admittance
    return np.asarray(np.linalg.solve(_TO_GROUND + scaled, _TO_GROUND - scaled), complex)
