"""Stored measurements as curves that any model's netlist can be compared with."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from benchctl.fit.measured import Measured, Record
from benchctl.fit.method import Curve
from benchctl.models.materials import AMBIENT
from benchctl.models.model import Parameters
from benchctl.models.netlist import Array, Complex, Netlist
from benchctl.models.solver import Solution, Sources, solve
from benchctl.vocabulary import TERMS

_TRACER_POINTS = 50
# A tracer's reading is good to a count or so, which must stay a small share of the floor.
_FLOOR_COUNTS, _LEAST_COUNTS = 150, 10
_TRANSFER_FLOOR = 0.05  # of the curve's largest current
_DIODE_FLOOR = 1e-6  # likewise; below it a real diode's leakage leaves the law
_LEAST_DC_CURRENT, _LEAST_PULSED_CURRENT = 1e-8, 1e-5
_CAPACITANCE_FLOOR = 1e-12
_QUASI_STATIC = 1e5  # hertz, for a capacitance that was drawn from a whole sweep

# The admittance that a guarded bridge sees, from the matrix whose ports are the drain and the gate.
_BRIDGES: dict[str, Callable[[Complex], Any]] = {
    "c_ds": lambda y: y[:, 0, 0] + y[:, 1, 0],
    "c_gs": lambda y: y[:, 1, 1] + y[:, 0, 1],
    "c_gd": lambda y: -y[:, 1, 0],
    "c_iss": lambda y: y[:, 1, 1],
    "c_junction": lambda y: y[:, 0, 0],
}


class _Bias:
    """Solves a model at the same points again and again, each time from the last solution."""

    def __init__(self, temperature: float, v_ds: Any, v_gs: Any = 0.0, load: float = 0.0) -> None:
        levels = np.column_stack(np.broadcast_arrays(v_ds, v_gs))
        self._sources = Sources(levels, np.array([load, 0.0]), np.full(2, np.inf))
        self._temperature = temperature
        self._last: Solution | None = None

    def solve(self, parameters: Parameters) -> tuple[Netlist, Solution]:
        netlist = parameters.netlist(self._temperature)
        if self._last and self._last.voltages.shape[1] != len(netlist.nodes):
            self._last = None
        self._last = solve(netlist, self._sources, self._last)
        return netlist, self._last

    def current(self, parameters: Parameters) -> Array:
        return self.solve(parameters)[1].currents[:, 0]

    def voltage(self, parameters: Parameters) -> Array:
        return self.solve(parameters)[1].voltages[:, 0]

    def admittance(self, parameters: Parameters, frequency: float) -> Complex:
        """As the solver's, but at one frequency and at every point at once."""
        netlist, bias = self.solve(parameters)
        y = netlist.currents.evaluate(bias.voltages)[1].astype(complex)
        y += 2j * np.pi * frequency * netlist.charges.evaluate(bias.voltages)[1]
        inner = np.linalg.solve(y[:, 2:, 2:], y[:, 2:, :2])
        return np.asarray(y[:, :2, :2] - y[:, :2, 2:] @ inner)


def channel_curves(measured: Measured) -> list[Curve]:
    return [*_tracer_curves(measured, "Output", "output", "output_origin"), *_transfers(measured)]


def third_quadrant_curves(measured: Measured) -> list[Curve]:
    return list(_tracer_curves(measured, "Third quadrant", "third_quadrant"))


def _tracer_curves(measured: Measured, title: str, *kinds: str) -> Iterator[Curve]:
    for temperature, records in _families(measured.records(*kinds)):
        v_ds, i_d, v_gs, floor, series = np.hstack(
            [_traced(own, index) for index, own in enumerate(records)]
        )
        if len(v_ds):
            predict = _Bias(temperature, v_ds, v_gs).current
            yield Curve(title, ("v_ds", "i_d"), temperature, v_ds, i_d, floor, predict, series)


def _traced(record: Record, index: int) -> Array:
    volt, ampere = record.settings["voltage_resolution"], record.settings["current_resolution"]
    resolved = np.flatnonzero(abs(record["v_ds"]) > _LEAST_COUNTS * volt)
    chosen = resolved[:: len(resolved) // _TRACER_POINTS or 1]
    v_ds, i_d = record["v_ds"][chosen], record["i_d"][chosen]
    floor = _FLOOR_COUNTS * (ampere + volt * abs(i_d / v_ds))
    return np.array(np.broadcast_arrays(v_ds, i_d, record.conditions["v_gs"], floor, index))


def _transfers(measured: Measured) -> Iterator[Curve]:
    for record in measured.records("transfer"):
        v_gs, i_d, temperature = record["v_gs"], record["i_d"], record.temperature
        if (floor := _TRANSFER_FLOOR * i_d.max()) > 0:
            predict = _Bias(temperature, record["v_ds"], v_gs).current
            yield Curve("Transfer", ("v_gs", "i_d"), temperature, v_gs, i_d, floor, predict)


def breakdown_curves(measured: Measured) -> list[Curve]:
    """The steep end of each blocking curve, read along a load line."""
    curves = []
    for record in measured.records("blocking"):
        steep = record["i_d"] > record["i_d"].max() / 3
        v_ds, i_d = record["v_ds"][steep], record["i_d"][steep]
        if not record.settings["reached_voltage"] and len(v_ds) and 0.9 * v_ds.max() < v_ds.min():
            load = v_ds.max() / i_d.max()
            bias = _Bias(record.temperature, v_ds + load * i_d, record.conditions["v_gs"], load)
            axes = "i_d", "v_ds"
            curves += [Curve("Breakdown", axes, record.temperature, i_d, v_ds, 1.0, bias.voltage)]
    return curves


def forward_curves(measured: Measured) -> list[Curve]:
    """Only the pulsed ones if there are any, as a steady current warms the junction."""
    records = measured.records("diode")
    pulsed = [own for own in records if "pulse_width" in own.settings]
    least, curves = _LEAST_PULSED_CURRENT if pulsed else _LEAST_DC_CURRENT, []
    for record in pulsed or records:
        floor = max(least, _DIODE_FLOOR * record["current"].max())
        forward = (record["voltage"] > 0) & (record["current"] > floor)
        voltage, current = record["voltage"][forward], record["current"][forward]
        if len(voltage):
            predict, at = _Bias(record.temperature, voltage).current, record.temperature
            axes = "voltage", "current"
            curves += [Curve("Forward", axes, at, voltage, current, floor, predict, log_axes="y")]
    return curves


def capacitance_curves(measured: Measured) -> list[Curve]:
    """Uncompensated ones are left out, as they are mostly the fixture's."""
    records = measured.records(*_BRIDGES)
    return [_capacitance(own) for own in records if own.settings.get("compensated", True)]


def _capacitance(record: Record) -> Curve:
    at = {"v_gs": 0.0, **record.conditions, **record.columns}
    v_ds = -at["v_reverse"] if record.kind == "c_junction" else at["v_ds"]
    bias = _Bias(record.temperature, v_ds, at["v_gs"])
    frequency = record.conditions.get("frequency", _QUASI_STATIC)

    def predict(parameters: Parameters) -> Array:
        y = _BRIDGES[record.kind](bias.admittance(parameters, frequency))
        return np.asarray(y.imag / (2 * np.pi * frequency))

    axis = next(iter(record.columns))
    points = record[axis], record["capacitance"], _CAPACITANCE_FLOOR
    return Curve(
        TERMS[record.kind].label, (axis, record.kind), record.temperature, *points, predict
    )


def package_curves(measured: Measured) -> list[Curve]:
    """What the S-parameters gave at each bias, which the model takes for constants."""

    def curve(name: str, results: list[dict[str, Any]]) -> Curve:
        x, y = np.array([(own["conditions"]["v_reverse"], own["value"]) for own in results]).T
        temperature = results[0]["conditions"].get("temperature", AMBIENT)

        def predict(parameters: Parameters) -> Array:
            return np.full(len(y), getattr(parameters, name))

        floor = abs(y).max() / 10
        return Curve(TERMS[name].label, ("v_reverse", name), temperature, x, y, floor, predict)

    found = {name: measured.results(name) for name in ("l_series", "c_parasitic")}
    return [curve(name, results) for name, results in found.items() if results]


def _families(records: Iterable[Record]) -> Iterator[tuple[float, list[Record]]]:
    """Records at one set-point, which are solved at once, with their mean temperature."""
    families: dict[float, list[Record]] = {}
    for record in records:
        families.setdefault(record.conditions["temperature"], []).append(record)
    for family in families.values():
        yield float(np.mean([own.temperature for own in family])), family
