"""What a shot of a switching cell gives."""

from dataclasses import dataclass

import numpy as np

from benchctl.models.bipolar import Bipolar
from benchctl.models.netlist import Array


@dataclass(frozen=True)
class Plasma:
    """What a bipolar chip's base held through a shot. No instrument can measure it."""

    _chip: Bipolar
    _time: Array
    _values: Array

    @property
    def charge(self) -> Array:
        """At each of the shot's times."""
        return self._chip.stored_charge(self._values[len(self._chip.nodes) :])

    def profile(self, times: Array, points: int = 200) -> tuple[Array, Array]:
        """Depths from the anode, and the carriers per cubic metre there: a row for each time."""
        values = np.array([np.interp(np.atleast_1d(times), self._time, v) for v in self._values])
        nodes, states = np.split(values, [len(self._chip.nodes)])
        depths = np.linspace(0, self._chip.base.width, points)
        return depths, self._chip.profile(nodes, states, depths)


@dataclass(frozen=True)
class ChipWaveforms:
    """At one chip's own terminals, inside its wiring. ``energy`` is that of the whole shot."""

    voltage: Array
    current: Array
    v_gate: Array
    energy: float
    plasma: Plasma | None


@dataclass(frozen=True)
class Waveforms:
    """At the devices' terminals. ``time`` is uneven, and dense enough to interpolate linearly.

    ``v_diode`` is the freewheeling device's cathode or drain against its other end, and
    ``i_diode`` is positive while it freewheels. The energies are those of the whole shot.
    The switch is all of its ``chips`` with their wiring, and ``v_gate`` is the first one's.
    """

    time: Array
    v_switch: Array
    i_switch: Array
    v_gate: Array
    v_diode: Array
    i_diode: Array
    v_bus: Array
    i_load: Array
    chips: tuple[ChipWaveforms, ...] = ()
    freewheel_plasma: Plasma | None = None

    @property
    def switch_energy(self) -> float:
        return energy(self.time, self.v_switch * self.i_switch)

    @property
    def freewheel_energy(self) -> float:
        return energy(self.time, -self.v_diode * self.i_diode)


def energy(time: Array, power: Array) -> float:
    return float(np.diff(time) @ (power[1:] + power[:-1]) / 2)
