"""One shot of a hard-switched cell: a low-side switch, a load, and what freewheels across it.

bus --loop-- top --+-- load ------+-- middle -- switch -- source -- ground
                   +-- freewheel -+
"""

import math
from dataclasses import dataclass

import numpy as np

from benchctl.errors import Fault
from benchctl.models.circuit import GROUND, Circuit, Source
from benchctl.models.materials import AMBIENT
from benchctl.models.model import DeviceModel, Drive
from benchctl.models.netlist import Array, Netlist
from benchctl.models.solver import Sources, solve
from benchctl.models.transient import NotConverged, integrate

# Across every chip, so that a model with no charges of its own still switches in a finite time.
STRAY_CAPACITANCE = 0.1e-12


@dataclass(frozen=True)
class Cell:
    """``inductance`` and ``resistance`` are the load's, in series.

    A transistor that freewheels has its gate at ``v_gs_off``, unless a ``dead_time`` drives it in
    complement. ``source_inductance`` is common to the gate's loop and the power loop, and adds to
    ``loop_inductance``. Ringing at f has a quality factor of ``damping_frequency`` / f at most.
    """

    switch: DeviceModel
    freewheel: DeviceModel | None
    inductance: float
    resistance: float = 0.0
    saturation_current: float = math.inf
    bus_capacitance: float = 100e-6
    loop_inductance: float = 20e-9
    loop_resistance: float = 0.02
    damping_frequency: float = 1e9
    source_inductance: float = 1e-9
    gate_resistance: float = 10.0
    dead_time: float | None = None
    switch_temperature: float = AMBIENT
    freewheel_temperature: float = AMBIENT


@dataclass(frozen=True)
class Waveforms:
    """At the devices' terminals. ``time`` is uneven, and dense enough to interpolate linearly.

    ``v_diode`` is the freewheeling device's cathode or drain against its other end, and
    ``i_diode`` is positive while it freewheels. The energies are those of the whole shot.
    """

    time: Array
    v_switch: Array
    i_switch: Array
    v_gate: Array
    v_diode: Array
    i_diode: Array
    v_bus: Array
    i_load: Array

    @property
    def switch_energy(self) -> float:
        return self._integral(self.v_switch * self.i_switch)

    @property
    def freewheel_energy(self) -> float:
        return self._integral(-self.v_diode * self.i_diode)

    def _integral(self, power: Array) -> float:
        return float(np.diff(self.time) @ (power[1:] + power[:-1]) / 2)


def simulate(
    cell: Cell, v_bus: float, gate_times: Array, gate_volts: Array, duration: float
) -> Waveforms:
    """From rest with the bus charged. The driver's output is linear between the given corners."""
    gate = Source(np.asarray(gate_times, float), np.asarray(gate_volts, float))
    if (np.diff(gate.times) <= 0).any() or duration <= 0:
        raise ValueError("a shot needs a duration, and gate times that rise from each to the next")
    circuit, rest = _build(cell, v_bus, gate)
    try:
        time, traces = integrate(circuit.equations(), rest, duration)
    except NotConverged as stop:
        at = stop.state
        raise Fault(
            f"the switching circuit did not converge {stop.time * 1e6:.4f} us into a shot at "
            f"{v_bus:g} V, with {at['i_load']:.4g} A in the load and the switch at "
            f"{at['middle'] - at['source']:.4g} V, {at['i_switch']:.4g} A and "
            f"{cell.switch_temperature - 273.15:.0f} degC, its gate at "
            f"{at['gate'] - at['source']:.3g} V"
        ) from None
    return Waveforms(
        time,
        v_switch=traces["middle"] - traces["source"],
        i_switch=traces["i_switch"],
        v_gate=traces["gate"] - traces["source"],
        v_diode=traces["top"] - traces["middle"],
        i_diode=traces["i_load"] - traces["i_switch"] if cell.freewheel else np.zeros_like(time),
        v_bus=traces["bus"],
        i_load=traces["i_load"],
    )


def _build(cell: Cell, v_bus: float, gate: Source) -> tuple[Circuit, dict[str, float]]:
    """The circuit, and its unknowns at rest."""
    circuit = Circuit(cell.damping_frequency)
    circuit.capacitor("bus", GROUND, cell.bus_capacitance)
    circuit.wire("i_loop", "bus", "top", cell.loop_inductance, cell.loop_resistance)
    circuit.wire("i_load", "top", "middle", cell.inductance, cell.resistance)
    if math.isfinite(cell.saturation_current):
        circuit.saturate("i_load", cell.inductance, cell.saturation_current)
    circuit.wire("i_source", "source", GROUND, cell.source_inductance)
    circuit.driver("i_gate", "gate", GROUND, gate, cell.gate_resistance)

    netlist = _mount(
        circuit, "switch", cell.switch, cell.switch_temperature, "middle", "gate", "source"
    )
    supply = Drive(v_bus, cell.loop_resistance + cell.resistance)
    rest = _at_rest("switch", netlist, supply, Drive(gate.at(0.0), cell.gate_resistance))
    current, middle = rest["i_switch"], rest["switch.D"]
    top = v_bus - cell.loop_resistance * current
    rest |= {"bus": v_bus, "top": top, "middle": middle, "gate": rest["switch.G"]}
    rest |= dict.fromkeys(("i_loop", "i_load", "i_source"), current)
    if not (model := cell.freewheel):
        return circuit, rest

    if model.kind == "diode":
        ends, across, v_gate, common = ("middle", "top", "top"), middle - top, 0.0, top
    else:
        drive = _complement(gate, model.v_gs_off or 0.0, cell.dead_time)
        circuit.driver("i_top_gate", "top_gate", "middle", drive, cell.gate_resistance)
        ends, across, v_gate, common = (
            ("top", "top_gate", "middle"),
            top - middle,
            drive.at(0),
            middle,
        )
    netlist = _mount(circuit, "freewheel", model, cell.freewheel_temperature, *ends)
    rest |= _at_rest("freewheel", netlist, Drive(across), Drive(v_gate))
    return circuit, rest | {"freewheel.D": common + across, "top_gate": middle + v_gate}


def _mount(
    circuit: Circuit,
    name: str,
    model: DeviceModel,
    temperature: float,
    drain: str,
    gate: str,
    source: str,
) -> Netlist:
    """Wires in a chip and its package."""
    netlist, chip = model.parameters.netlist(temperature), f"{name}.D"
    circuit.wire(f"i_{name}", drain, chip, model.parameters.l_series)
    circuit.device(name, netlist, chip, gate, source)
    circuit.capacitor(chip, source, STRAY_CAPACITANCE)
    for lead in dict.fromkeys((drain, gate, source)):
        circuit.capacitor(lead, GROUND, model.parameters.c_parasitic)
    return netlist


def _at_rest(name: str, netlist: Netlist, drain: Drive, gate: Drive) -> dict[str, float]:
    """A device's current, and its nodes as measured from its source."""
    solution = solve(netlist, Sources.of(drain, gate))
    nodes = zip(netlist.nodes, solution.voltages, strict=True)
    return {f"i_{name}": solution.currents[0]} | {f"{name}.{node}": v for node, v in nodes}


def _complement(gate: Source, v_off: float, dead_time: float | None) -> Source:
    """On, at the same level as ``gate``, whenever that is off for ``dead_time`` either way."""
    lowest, highest = gate.volts.min(), gate.volts.max()
    if dead_time is None or lowest == highest:
        return Source.steady(v_off)
    times = np.union1d(gate.times - dead_time, gate.times + dead_time)
    within = np.abs(times[:, None] - gate.times) <= dead_time
    nearby = np.where(within, gate.volts, lowest).max(axis=1)
    nearby = np.max([nearby, gate.at(times - dead_time), gate.at(times + dead_time)], axis=0)
    return Source(times, np.interp(nearby, [lowest, highest], [highest, v_off]))
