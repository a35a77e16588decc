"""A measured shot, played to the chip alone, so that nothing need be known of its board.

The chip is fed through a resistance R from the measured v + R i, which the right model divides
into v and i again. That imposes the current while it conducts, and the voltage while it blocks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from benchctl.analysis.fitting import linear_fit
from benchctl.analysis.trace import Trace
from benchctl.errors import Fault
from benchctl.models.circuit import GROUND, Circuit, Source
from benchctl.models.model import Drive, Parameters
from benchctl.models.netlist import Array
from benchctl.models.solver import Sources, solve
from benchctl.models.switching_cell import STRAY_CAPACITANCE
from benchctl.models.transient import NotConverged, integrate
from benchctl.units import ZERO_CELSIUS

_BLOCKS = 2000
_MOST_CORNERS = 40  # each costs the solver several steps
_CORNER_TOLERANCE = 0.01  # of the swing
_GATE_OHMS = 0.1


@dataclass(frozen=True)
class ImposedShot:
    """The traces are the chip's own, positive into its drain or anode, and share their times."""

    voltage: Trace
    current: Trace
    v_gate: Trace | None
    ohms: float
    temperature: float

    def measured(self, bounds: Array) -> Array:
        """The mean current between each of these times and the next."""
        return _means(self.current.time, self.current.values, bounds)

    def model(self, bounds: Array) -> Callable[[Parameters], Array]:
        """Gives the same of a model, which is in its steady state when the traces begin."""
        time, bounds = self.current.time - self.current.start, bounds - self.current.start
        feed = _outline(time, self.voltage.values + self.ohms * self.current.values)
        gate = _outline(time, self.v_gate.values) if self.v_gate else Source.steady(0.0)

        @lru_cache(maxsize=16)
        def predict(parameters: Parameters) -> Array:
            return _means(*self._play(parameters, feed, gate, bounds[-1]), bounds)

        return predict

    def _play(
        self, parameters: Parameters, feed: Source, gate: Source, duration: float
    ) -> tuple[Array, Array]:
        netlist, circuit = parameters.netlist(self.temperature), Circuit(damping_frequency=1e9)
        circuit.driver("current", "chip.D", GROUND, feed, self.ohms)
        circuit.driver("i_gate", "chip.G", GROUND, gate, _GATE_OHMS)
        circuit.device("chip", netlist, "chip.D", "chip.G", GROUND)
        circuit.capacitor("chip.D", GROUND, STRAY_CAPACITANCE)
        drives = Drive(feed.volts[0], self.ohms), Drive(gate.volts[0], _GATE_OHMS)
        steady = solve(netlist, Sources.of(*drives))
        rest = {f"chip.{node}": own for node, own in netlist.settled(steady.voltages).items()}
        try:
            time, traces = integrate(
                circuit.equations(), rest | {"current": steady.currents[0]}, duration
            )
        except NotConverged as stop:
            raise Fault(
                f"the model did not converge on the shot, at {stop.state['chip.D']:.4g} V, "
                f"{stop.state['current']:.4g} A and {self.temperature - ZERO_CELSIUS:.0f} degC"
            ) from None
        return time, traces["current"]


def _means(time: Array, values: Array, bounds: Array) -> Array:
    fine = np.union1d(time, bounds)
    area = cumulative_trapezoid(np.interp(fine, time, values), fine, initial=0)
    return np.asarray(np.diff(np.interp(bounds, fine, area)) / np.diff(bounds))


def _outline(time: Array, values: Array) -> Source:
    """A few straight lines through a noisy trace, with corners where it strays from them most."""
    bounds = np.linspace(time[0], time[-1], min(_BLOCKS, len(time)))
    middles, means = (bounds[1:] + bounds[:-1]) / 2, _means(time, values, bounds)
    corners = [0, len(means) - 1]
    while len(corners) < _MOST_CORNERS:
        strayed = abs(means - np.interp(middles, middles[corners], means[corners]))
        if strayed.max() <= _CORNER_TOLERANCE * np.ptp(means):
            break
        corners = sorted([*corners, int(strayed.argmax())])
    hats = [np.interp(middles, middles[corners], own) for own in np.eye(len(corners))]
    return Source(middles[corners], linear_fit(hats, means).coefficients)
