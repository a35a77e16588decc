"""One shot of a hard-switched cell: a low-side switch, a load, and what freewheels across it.

bus --loop-- top --+-- load ------+-- middle -- switch -- source -- ground
                   +-- freewheel -+
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from benchctl.errors import Fault
from benchctl.models.bipolar import Bipolar
from benchctl.models.circuit import GROUND, Circuit, Source
from benchctl.models.materials import AMBIENT
from benchctl.models.model import DeviceModel, Drive
from benchctl.models.netlist import Array, Netlist
from benchctl.models.parallel import Chip, Parallel
from benchctl.models.solver import Sources, solve
from benchctl.models.transient import NotConverged, integrate
from benchctl.models.waveforms import ChipWaveforms, Plasma, Waveforms, energy
from benchctl.units import ZERO_CELSIUS

__all__ = ["Cell", "Waveforms", "simulate"]

# Across every chip, so that a model with no charges of its own still switches in a finite time.
STRAY_CAPACITANCE = 0.1e-12


@dataclass(frozen=True)
class Cell:
    """``inductance`` and ``resistance`` are the load's, in series.

    A transistor that freewheels has its gate at ``v_gs_off``, unless a ``dead_time`` drives it in
    complement. ``source_inductance`` is common to the gate's loop and the power loop, and adds to
    ``loop_inductance``. Ringing at f has a quality factor of ``damping_frequency`` / f at most.
    ``damped_inductance`` adds to the loop too, with ``damping_resistance`` across it.
    """

    switch: DeviceModel | Parallel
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
    damped_inductance: float = 0.0
    damping_resistance: float = 100.0


@dataclass(frozen=True)
class _Mounted:
    """A device in the circuit. Its current is the unknown ``i_<name>``."""

    name: str
    model: DeviceModel
    netlist: Netlist
    drain: str
    gate: str
    source: str

    def wire_into(self, circuit: Circuit) -> None:
        chip, package = f"{self.name}.D", self.model.parameters
        circuit.wire(f"i_{self.name}", self.drain, chip, package.l_series)
        circuit.device(self.name, self.netlist, chip, self.gate, self.source)
        circuit.capacitor(chip, self.source, STRAY_CAPACITANCE)
        for lead in dict.fromkeys((self.drain, self.gate, self.source)):
            circuit.capacitor(lead, GROUND, package.c_parasitic)

    def at_rest(self, drain: Drive, gate: Drive) -> dict[str, float]:
        """Its current, its states, and its nodes as measured from its source."""
        solution = solve(self.netlist, Sources.of(drain, gate))
        own = self.netlist.settled(solution.voltages).items()
        return {f"i_{self.name}": solution.currents[0]} | {f"{self.name}.{n}": v for n, v in own}

    def plasma(self, time: Array, traces: Mapping[str, Array]) -> Plasma | None:
        if not isinstance(chip := self.netlist.block, Bipolar):
            return None
        inner = [traces[f"{self.name}.{name}"] for name in (*chip.nodes[2:], *chip.states)]
        outer = [traces[node] - traces[self.source] for node in (f"{self.name}.D", self.gate)]
        return Plasma(chip, time, np.array(outer + inner))

    def waveforms(self, time: Array, traces: Mapping[str, Array]) -> ChipWaveforms:
        voltage, v_gate = (traces[node] - traces[self.source] for node in (self.drain, self.gate))
        current = traces[f"i_{self.name}"]
        loss = energy(time, voltage * current)
        return ChipWaveforms(voltage, current, v_gate, loss, self.plasma(time, traces))


def simulate(
    cell: Cell, v_bus: float, gate_times: Array, gate_volts: Array, duration: float
) -> Waveforms:
    """From rest with the bus charged. A driver's output is linear between the given corners.

    ``gate_volts`` is one row that drives every chip, or has a row for each.
    """
    switch = cell.switch if isinstance(cell.switch, Parallel) else Parallel([Chip(cell.switch)])
    times, volts = np.asarray(gate_times, float), np.atleast_2d(np.asarray(gate_volts, float))
    if (np.diff(times) <= 0).any() or duration <= 0:
        raise ValueError("a shot needs a duration, and gate times that rise from each to the next")
    if volts.shape not in ((1, len(times)), shape := (len(switch.chips), len(times))):
        raise ValueError("a shot needs a gate voltage for each time, in one row or one per chip")

    circuit = _power_loop(cell)
    gates = [Source(times, row) for row in np.broadcast_to(volts, shape)]
    chips, rest = _add_switch(circuit, cell, switch, gates, v_bus)
    freewheel = _add_freewheel(circuit, cell, Source(times, volts.max(axis=0)), rest)
    try:
        time, traces = integrate(circuit.equations(), rest, duration)
    except NotConverged as stop:
        at = stop.state
        v_gates = " and ".join(f"{at[chip.gate] - at[chip.source]:.3g} V" for chip in chips)
        raise Fault(
            f"the switching circuit did not converge {stop.time * 1e6:.4f} us into a shot at "
            f"{v_bus:g} V, with {at['i_load']:.4g} A in the load and the switch at "
            f"{at['middle'] - at['source']:.4g} V, "
            f"{sum(at[f'i_{chip.name}'] for chip in chips):.4g} A and "
            f"{cell.switch_temperature - ZERO_CELSIUS:.0f} degC, its gate at {v_gates}"
        ) from None
    each = tuple(chip.waveforms(time, traces) for chip in chips)
    i_switch = np.sum([chip.current for chip in each], axis=0)
    return Waveforms(
        time,
        v_switch=traces["middle"] - traces["source"],
        i_switch=i_switch,
        v_gate=each[0].v_gate,
        v_diode=traces["top"] - traces["middle"],
        i_diode=traces["i_load"] - i_switch if freewheel else np.zeros_like(time),
        v_bus=traces["bus"],
        i_load=traces["i_load"],
        chips=each,
        freewheel_plasma=freewheel.plasma(time, traces) if freewheel else None,
    )


def _power_loop(cell: Cell) -> Circuit:
    circuit, feed = Circuit(cell.damping_frequency), "bus"
    circuit.capacitor("bus", GROUND, cell.bus_capacitance)
    if cell.damped_inductance:
        feed = "feed"
        circuit.wire("i_damped", "bus", feed, cell.damped_inductance)
        circuit.wire("i_damping", "bus", feed, resistance=cell.damping_resistance)
    circuit.wire("i_loop", feed, "top", cell.loop_inductance, cell.loop_resistance)
    circuit.wire("i_load", "top", "middle", cell.inductance, cell.resistance)
    if math.isfinite(cell.saturation_current):
        circuit.saturate("i_load", cell.inductance, cell.saturation_current)
    circuit.wire("i_source", "source", GROUND, cell.source_inductance)
    return circuit


def _add_switch(
    circuit: Circuit, cell: Cell, switch: Parallel, gates: list[Source], v_bus: float
) -> tuple[list[_Mounted], dict[str, float]]:
    """The chips, and the unknowns at rest of all but the freewheeling device."""
    chips: list[_Mounted] = []
    drives = []
    for number, (chip, gate) in enumerate(zip(switch.chips, gates, strict=True)):
        alike = next((other.netlist for other in chips if other.model == chip.model), None)
        netlist = alike or chip.model.parameters.netlist(cell.switch_temperature)
        ends = "middle", f"gate{number}", f"source{number}" if switch.wiring else "source"
        chips.append(mounted := _Mounted(f"switch{number}", chip.model, netlist, *ends))
        mounted.wire_into(circuit)
        ohms = cell.gate_resistance if chip.gate_resistance is None else chip.gate_resistance
        circuit.driver(f"i_{mounted.gate}", mounted.gate, GROUND, gate, ohms)
        if chip.turn_off_resistance is not None:
            circuit.steer(f"i_{mounted.gate}", chip.turn_off_resistance - ohms)
        drives.append(Drive(gate.at(0.0), ohms))
    paths = np.zeros(len(chips))
    if switch.wiring:
        circuit.wires({f"i_{c.source}": (c.source, "source") for c in chips}, *switch.wiring)
        paths = np.sum(switch.wiring[1], axis=1)

    supply = Drive(v_bus, cell.loop_resistance + cell.resistance)
    rest = _chips_at_rest(chips, drives, paths, supply)
    current = sum(rest[f"i_{chip.name}"] for chip in chips)
    rest |= dict.fromkeys(("i_damped", "i_loop", "i_load", "i_source"), current)
    rest |= {"bus": v_bus, "feed": v_bus, "top": v_bus - cell.loop_resistance * current}
    rest["middle"] = v_bus - supply.resistance * current
    return chips, rest


def _chips_at_rest(
    chips: list[_Mounted], gates: list[Drive], paths: Array, supply: Drive
) -> dict[str, float]:
    """``paths`` are the ohms in each chip's wiring."""

    def fed_by(volts: float, ohms: float = 0.0) -> dict[str, float]:
        rest: dict[str, float] = {}
        for chip, gate, path in zip(chips, gates, paths, strict=True):
            rest |= chip.at_rest(Drive(volts, ohms + path), gate)
            current = rest[f"i_{chip.name}"]
            rest |= {chip.source: path * current, f"i_{chip.source}": current}
            rest[f"{chip.name}.D"] += path * current
            # As its driver has it, or a gate current would have to start at once in the wiring.
            rest[chip.gate] = rest[f"{chip.name}.G"]
        return rest

    def overshoot(volts: float) -> float:
        rest = fed_by(volts)
        drawn = sum(rest[f"i_{chip.name}"] for chip in chips)
        return volts + supply.resistance * drawn - supply.voltage

    if len(chips) == 1:
        return fed_by(supply.voltage, supply.resistance)
    return fed_by(scipy.optimize.brentq(overshoot, -1, supply.voltage + 1, xtol=1e-5))


def _add_freewheel(
    circuit: Circuit, cell: Cell, gate: Source, rest: dict[str, float]
) -> _Mounted | None:
    """Adds its unknowns to ``rest``."""
    if not (model := cell.freewheel):
        return None
    top, middle = rest["top"], rest["middle"]
    if model.kind == "diode":
        ends, across, v_gate = ("middle", "top", "top"), middle - top, 0.0
    else:
        drive = _complement(gate, model.v_gs_off or 0.0, cell.dead_time)
        circuit.driver("i_top_gate", "top_gate", "middle", drive, cell.gate_resistance)
        ends, across, v_gate = ("top", "top_gate", "middle"), top - middle, drive.at(0)
    netlist = model.parameters.netlist(cell.freewheel_temperature)
    freewheel = _Mounted("freewheel", model, netlist, *ends)
    freewheel.wire_into(circuit)
    rest |= freewheel.at_rest(Drive(across), Drive(v_gate))
    rest |= {"freewheel.D": rest[freewheel.drain], "top_gate": middle + v_gate}
    return freewheel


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
