"""Takes a switching test's shots, a trial first, and turns each into results."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from benchctl.analysis.pulse_plan import Load, Pulses
from benchctl.analysis.result import NOTE, Result
from benchctl.analysis.switching import (
    IGBT,
    Analysis,
    Shot,
    Thresholds,
    diode_results,
    first_pulse,
    load_current,
    switch_results,
)
from benchctl.bench.capabilities.oscilloscope import Span
from benchctl.bench.fixtures import Signal, SwitchingFixture
from benchctl.bench.roles.gate_on import GateOn
from benchctl.bench.roles.oscilloscope import Record
from benchctl.bench.roles.pulse_generator import SHORTEST
from benchctl.bench.roles.smu import Gate
from benchctl.errors import Fault, Refused

from ._shooter import Conditions, NoTrigger, Shooter
from ._shot_guard import as_shot
from ._shot_plan import REACH_TOLERANCE, TRIAL_SHARE, Shape, load_of

Points = Mapping[float, list[float]]  # the currents at each voltage, both rising
Finding = tuple[Conditions, Analysis]  # with the conditions that it adds to its shot's

_ANALYSES = {"switch": switch_results, "diode": diode_results}
_NOTHING = Shot(np.empty(0))
_TRIAL_RAMP = 2e-6  # long enough to show its slope
_CLEAR_RAMP = 30  # transits of its turn-off; a shorter one says more of the switch than the load
_PLAUSIBLE = (0.6, 2.0)  # the measured current, as a multiple of what the bench file gives
_CHECK_LOAD = "check the fixture's inductance and resistance, and the current probe's factor"

RESULTS = tuple(
    dict.fromkeys(
        result.name for analyse in _ANALYSES.values() for result in analyse(_NOTHING, IGBT).results
    )
)


def probed_parts(board: SwitchingFixture) -> dict[str, tuple[Signal, Signal]]:
    """Each device that the probes can tell of, with its voltage and the current to go with it."""
    pairs: dict[str, tuple[Signal, Signal]] = {"switch": ("v_switch", "i_switch")}
    if board.partner:
        pairs["diode"] = ("v_diode", "i_diode" if "i_diode" in board.probes else "i_switch")
    return {part: pair for part, pair in pairs.items() if set(pair) <= board.probes.keys()}


@dataclass(frozen=True)
class Deskew:
    """``skews`` are how late each voltage arrives. ``source`` is measured, stated or none."""

    source: str
    skews: Mapping[Signal, float]

    def applied_to(self, record: Record) -> Record:
        time, signals = record.time, dict(record.signals)
        for name, skew in self.skews.items():
            signals[name] = np.interp(time + skew, time, signals[name])
        return record._replace(signals=signals)


@dataclass
class SwitchingTest:
    shooter: Shooter
    shape: Shape
    points: Points
    thresholds: Thresholds
    deskew: Deskew
    _lag: float = field(default=0.0, init=False)  # by which the switch outlasts its command

    def carry_out(self, gate: Gate, gate_on: GateOn, rails: Span) -> None:
        """Each shot's current corrects the next one's pulse."""
        trial = self._trial()
        self.shooter.prepare(gate, gate_on, rails, trial)
        load, failure = self._try_load(trial)
        for v_bus, currents in self.points.items():
            for i_load in currents:
                if failure:
                    self._report_nothing(v_bus, i_load, f"not fired after the trial: {failure}")
                    continue
                try:
                    load = self._measure(load, v_bus, i_load)
                except NoTrigger as reason:
                    self._report_nothing(v_bus, i_load, str(reason))

    def _trial(self) -> Pulses:
        """A short first pulse is lengthened, up to half of the highest current that is to come."""
        load = load_of(self.shape.board)
        shots = [
            self.shape.pulses(load, v_bus, i_load)
            for v_bus, currents in self.points.items()
            for i_load in currents
        ]
        v_bus = TRIAL_SHARE * shots[0].v_bus
        longest = load.width_for(v_bus, max(shot.peak_current for shot in shots) / 2)
        return replace(shots[0], v_bus=v_bus, first=max(shots[0].first, min(_TRIAL_RAMP, longest)))

    def _try_load(self, trial: Pulses) -> tuple[Load, str | None]:
        """The corrected load, or else why the trial gave none."""
        conditions = {"v_bus": trial.v_bus}
        try:
            record = self.shooter.shoot(trial, conditions)
        except NoTrigger as reason:
            return trial.load, str(reason)
        self.shooter.store("trial_raw", record, conditions, self.shooter.settings(trial))
        self.shooter.judge(record, trial)
        shot = as_shot(self.shooter.zeroed(record))
        if seen := first_pulse(shot):
            self._lag = max(seen.width - trial.first, 0.0)
        return self._corrected(trial, shot, is_trial=True), load_current(shot).reason

    def _planned(self, load: Load, v_bus: float, i_load: float) -> Pulses:
        """Either the probe or the bench file may be wrong, so the pulses must be safe by both."""
        pulses, generator = self.shape.pulses(load, v_bus, i_load), self.shooter.generator
        refusal = f"no shot of {i_load:g} A at {v_bus:g} V"
        # What was near the limit of reach when planned must not fail on a probe's error.
        objection = self.shape.objection(pulses, i_load, 2 * REACH_TOLERANCE)
        if objection := objection or generator.objection(pulses):
            raise Refused(f"{refusal}: {objection}")
        described = replace(pulses, load=load_of(self.shape.board))
        if objection := generator.objection(described):
            raise Refused(
                f"{refusal}: the current reads {pulses.current / described.current:.2f} times what "
                f"the bench file's load gives, so {_CHECK_LOAD}. If the file is right, {objection}"
            )
        if not pulses.second:
            return pulses
        return replace(pulses, first=max(pulses.first - self._lag, SHORTEST))

    def _measure(self, load: Load, v_bus: float, i_load: float) -> Load:
        pulses = self._planned(load, v_bus, i_load)
        return self._corrected(pulses, self._take(pulses, {"v_bus": v_bus, "i_load": i_load}))

    def _take(self, pulses: Pulses, conditions: Conditions) -> Shot:
        """Fire, store, report and judge one shot. It is returned zeroed, but not deskewed."""
        shooter = self.shooter
        raw = shooter.shoot(pulses, conditions)
        settings = shooter.settings(pulses)
        shooter.store("switching_raw", raw, conditions, settings)
        zeroed = shooter.zeroed(raw)
        shooter.guard.require_switched_on(zeroed, pulses)
        record = self.deskew.applied_to(zeroed)
        findings = list(self._findings(as_shot(record), conditions))
        settings |= {
            "deskew": asdict(self.deskew),
            "thresholds": asdict(self.thresholds),
            "marks": {own["part"]: analysis.marks for own, analysis in findings if "part" in own},
        }
        if "delay" not in conditions:  # a sweep of long records is kept only raw
            shooter.store("switching", record, conditions, settings)
        miss = _miss(as_shot(record), float(conditions["i_load"]))
        for added, analysis in findings:
            skewed = f"v_{added.get('part', 'switch')}" not in self.deskew.skews
            results = map(_say_not_deskewed, analysis.results) if skewed else analysis.results
            marked = (replace(own, method=own.method + miss) for own in results)
            shooter.run.report(marked, **conditions, **added)
        shooter.guard.admit(zeroed, pulses)
        return as_shot(zeroed)

    def _findings(self, shot: Shot, conditions: Conditions) -> Iterator[Finding]:
        for part in probed_parts(self.shooter.board):
            yield {"part": part}, _ANALYSES[part](shot, self.thresholds)

    def _corrected(self, pulses: Pulses, shot: Shot, *, is_trial: bool = False) -> Load:
        """By the ramp's slope: the current over the time for which the switch was really on."""
        current, seen = load_current(shot).value, first_pulse(shot)
        is_clear = seen is not None and seen.width >= _CLEAR_RAMP * seen.transit
        if current is None or not (is_clear or is_trial):
            return pulses.load
        ramp = replace(pulses, first=seen.width) if seen else pulses
        expected = replace(ramp, load=load_of(self.shape.board)).current
        if not _PLAUSIBLE[0] <= current / expected <= _PLAUSIBLE[1]:
            raise Fault(
                f"a shot at {pulses.v_bus:g} V gave {current:.3g} A, where the bench file's "
                f"load gives {expected:.3g} A; {_CHECK_LOAD}"
            )
        return ramp.load_that_gives(current)

    def _report_nothing(self, v_bus: float, i_load: float, reason: str) -> None:
        conditions = {"v_bus": v_bus, "i_load": i_load}
        for added, blanks in self._findings(_NOTHING, conditions):
            results = [replace(own, method="no record", reason=reason) for own in blanks.results]
            self.shooter.run.report(results, **conditions, **added)


def _miss(shot: Shot, target: float) -> str:
    """What to add to each method of a point whose current is not the one it is filed under."""
    current = load_current(shot).value
    if current is None:
        return ""
    noise = shot.trace("i_diode" if shot.i_switch is None else "i_switch").noise
    if abs(current - target) <= REACH_TOLERANCE * target + noise:
        return ""
    return f"{NOTE}OFF TARGET: taken at {current:.3g} A, not {target:.3g} A"


def _say_not_deskewed(result: Result) -> Result:
    is_energy = result.unit == "J"
    return replace(result, method=f"{result.method}{NOTE}NOT deskewed") if is_energy else result
