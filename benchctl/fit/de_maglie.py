"""The carrier lifetime of De Maglie's chips: an IGBT's from its tail, a diode's from recovery."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from benchctl.analysis.shot import Events, Shot
from benchctl.analysis.trace import Unreadable
from benchctl.fit.imposed_shot import ImposedShot
from benchctl.fit.measured import Measured, Record
from benchctl.fit.method import Curve, Guess, Method, Stage, Unknown
from benchctl.models import silicon
from benchctl.models.devices.de_maglie import Igbt, PinDiode
from benchctl.models.model import Parameters
from benchctl.models.netlist import Array

_SIGNALS = ("v_switch", "i_switch", "v_gate", "v_diode", "i_diode")
_POINTS = 80
_SOLVER_PROBE = 0.02  # well above what the transient solver's choice of steps changes
_IMPOSING_ERROR = 0.01  # from drawing a shot in straight lines, and from a kelvin of temperature
_SETTLED = 0.03  # of the bus voltage
_SKEW = 5e-9  # that may be left between the probes; the gate's is not deskewed
_FADED, _PAST_FADING = 0.05, 4
_LEAST_SIGNAL = 10  # times the noise of a point


def _tails(measured: Measured) -> list[Curve]:
    records = measured.records("switching")
    return _strongest(_tail, [own for own in records if not measured.has_parallel_chips(own)])


def _recoveries(measured: Measured) -> list[Curve]:
    """A transistor's partner need not share its heater."""
    records = measured.records("switching")
    if measured.kind != "diode":
        coolest = min((own.conditions["temperature"] for own in records), default=None)
        records = [own for own in records if own.conditions["temperature"] == coolest]
    return _strongest(_recovery, records)


def _strongest(read: Callable[[Shot, Record], Curve], records: Sequence[Record]) -> list[Curve]:
    """Of each temperature's shots, only the readable one with the most current: solves are slow."""
    curves: dict[float, Curve] = {}
    for record in sorted(records, key=_stress, reverse=True):
        set_point, steps = record.conditions["temperature"], np.diff(record["time"])
        # Clipped samples were dropped, and leave gaps.
        if set_point not in curves and steps.max() < 1.5 * steps.min():
            signals: dict[str, Any] = {own: record.columns.get(own) for own in _SIGNALS}
            with suppress(Unreadable):
                curves[set_point] = read(Shot(record["time"], **signals), record)
    return [curves[own] for own in sorted(curves)]


def _stress(record: Record) -> tuple[float, float]:
    return record.conditions["i_load"], record.conditions["v_bus"]


def _ohms(record: Record) -> float:
    i_load, v_bus = _stress(record)
    return v_bus / i_load


def _tail(shot: Shot, record: Record) -> Curve:
    events = Events(shot, ("v_switch", "v_switch"))
    event, v_bus = events["turn_off"], events.bus_voltage()
    edge, gate = event.edge, event.after("v_gate")
    # The pause ends when the gate moves, well before the voltage does.
    pause = gate.smoothed(edge.transit).between((gate.start + gate.stop) / 2, gate.stop)
    moved = pause.time[pause.values > pause.level() + 1.0]
    stop = moved.min(initial=gate.stop) - edge.transit
    blocking = event.after("v_switch").smoothed(edge.transit)
    early = blocking.between(edge.time, (edge.time + stop) / 2)
    start = early.time[abs(early.values - v_bus) > _SETTLED * v_bus].max(initial=edge.time)
    start += edge.transit
    # Early in the ramp, where the base holds too little for its lag to matter.
    begin = event.since + 0.1 * (edge.time - event.since)
    v, i, v_gate = (
        shot.trace(own).between(begin, stop) for own in ("v_switch", "i_switch", "v_gate")
    )
    imposed = ImposedShot(v, i, v_gate, _ohms(record), record.temperature)
    # A short tail would otherwise get a few points, and the empty pause all the rest.
    bounds = _widening(start, stop)
    current = imposed.measured(bounds)
    faded = bounds[1:][current - current[-1] <= _FADED * np.ptp(current)][0]
    stop = min(stop, start + _PAST_FADING * (faded - start))
    return _curve("Tail", imposed, _widening(start, stop), edge.time)


def _widening(start: float, stop: float) -> Array:
    if stop <= start:
        raise Unreadable("the edges leave no time between them")
    squares = np.linspace(0.1, 1, _POINTS + 1) ** 2
    return np.interp(squares, squares[[0, -1]], [start, stop])


def _recovery(shot: Shot, record: Record) -> Curve:
    if shot.i_diode is None:
        shot = replace(shot, i_diode=_bypassing(shot, record.settings["pulses"]["load"]))
    events = Events(shot, ("v_diode", "v_diode"))
    current = events["turn_on"].around(shot.trace("i_diode"))
    peak = float(current.time[current.values.argmin()])
    zero = current.crossing(0.0, False, peak)
    stop = min(peak + 10 * (peak - zero), current.stop)
    # From before it conducts, as a short pause leaves the base less than full.
    first = events["turn_off"].edge
    v, i = (
        shot.trace(own).between(first.time - 2 * first.transit, stop)
        for own in ("v_diode", "i_diode")
    )
    imposed = ImposedShot(replace(v, values=-v.values), i, None, _ohms(record), record.temperature)
    return _curve("Recovery", imposed, np.linspace(zero, stop, _POINTS + 1), zero)


def _bypassing(shot: Shot, load: Mapping[str, float]) -> Array:
    """The load's current less the switch's. The load has the diode's voltage across it."""
    turn_off = Events(shot, ("v_switch", "v_diode"))["turn_off"]
    i_load = turn_off.load_current("i_switch")
    drive = shot.trace("v_diode").values - load["resistance"] * i_load
    gained = cumulative_trapezoid(drive, shot.time, initial=0) / load["inductance"]
    gained -= np.interp(turn_off.edge.time, shot.time, gained)
    return np.asarray(i_load + gained - shot.trace("i_switch").values)


def _curve(title: str, imposed: ImposedShot, bounds: Array, origin: float) -> Curve:
    """Only changes count, so the current probe's offset does not."""
    current, model = imposed.measured(bounds), imposed.model(bounds)
    samples = max(np.diff(bounds).min() / imposed.current.interval, 1)
    if np.ptp(current) < _LEAST_SIGNAL * imposed.current.noise / np.sqrt(samples):
        raise Unreadable("it is lost in noise")

    def predict(parameters: Parameters) -> Array:
        modelled = model(parameters)
        return np.asarray(modelled + np.average(current - modelled, weights=np.diff(bounds)))

    time, floor = (bounds[1:] + bounds[:-1]) / 2 - origin, abs(current).max()
    points = time, current, floor, predict
    return Curve(title, ("time", "current"), imposed.temperature, *points, x_error=_SKEW)


def _guess_from_tail(measured: Measured, _: Sequence[Curve], chip: Igbt) -> Guess:
    """Without a buffer, the tail decays with about the lifetime."""
    taus = [
        own["value"] / silicon.lifetime(1.0, own["conditions"]["temperature"])
        for own in measured.results("tau_tail")
    ]
    return {"lifetime": np.median(taus)} if taus and not chip.buffer_width else {}


# The anode takes charge too, so a lifetime that was fitted alone would carry that one's error.
_UNKNOWNS = [
    Unknown("lifetime", least_error=_IMPOSING_ERROR),
    Unknown("anode_depth", stays_free=True, applies=lambda chip: not chip.anode_recombination),
    Unknown(
        "anode_recombination", stays_free=True, applies=lambda chip: chip.anode_recombination > 0
    ),
]
_CAVEAT = (
    "The lifetime is at 300 K, and holds for this area, base and gate, which were not fitted; "
    "give others with --hold. The anode's value stands for all that the emitters take, "
    "and is not a dimension of the chip."
)

IGBT = Method(
    "De Maglie's IGBT",
    Igbt,
    ("igbt",),
    [
        Stage(
            "lifetime",
            "double_pulse of one chip, with a probe on v_gate and a pause that outlasts the tail",
            _tails,
            _UNKNOWNS,
            _guess_from_tail,
            probe=_SOLVER_PROBE,
        )
    ],
    spice=None,
    needs_geometry=True,
    caveat=_CAVEAT,
)
PIN_DIODE = Method(
    "De Maglie's PiN diode",
    PinDiode,
    ("diode",),
    [
        Stage(
            "lifetime",
            "double_pulse, with a probe on v_diode",
            _recoveries,
            _UNKNOWNS,
            probe=_SOLVER_PROBE,
        )
    ],
    spice=None,
    needs_geometry=True,
    fits_partner=True,
    caveat=_CAVEAT.replace("area, base and gate", "area and base"),
)
