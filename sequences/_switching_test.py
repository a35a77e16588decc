"""Takes a switching test's shots, a trial first, and turns each into results."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from benchctl.analysis.pulse_plan import Load, Pulses
from benchctl.analysis.result import Result
from benchctl.analysis.switching import Shot, Thresholds, diode_results, switch_results
from benchctl.bench.capabilities.oscilloscope import Span
from benchctl.bench.fixtures import Signal, SwitchingFixture
from benchctl.bench.roles.gate_on import GateOn
from benchctl.bench.roles.oscilloscope import Record
from benchctl.bench.roles.smu import Gate
from benchctl.errors import Fault, Refused

from ._shooter import NoTrigger, Shooter, as_shot
from ._shot_plan import REACH_TOLERANCE, Shape, load_of

Points = Mapping[float, list[float]]  # the currents at each voltage, both rising

_ANALYSES = {"switch": switch_results, "diode": diode_results}
_NOTHING = Shot(np.empty(0))
_TRIAL_SHARE = 1 / 4  # of the first shot's voltage and current
_PLAUSIBLE = (0.6, 2.0)  # the measured current, as a multiple of what the bench file gives

RESULTS = tuple(
    dict.fromkeys(
        result.name
        for analyse in _ANALYSES.values()
        for result in analyse(_NOTHING, Thresholds()).results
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

    def carry_out(self, gate: Gate, gate_on: GateOn, rails: Span) -> None:
        """Each shot's current corrects the next one's pulse."""
        v_bus, currents = next(iter(self.points.items()))
        first = self.shape.pulses(load_of(self.shape.board), v_bus, currents[0])
        trial = replace(first, v_bus=_TRIAL_SHARE * v_bus)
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

    def _try_load(self, trial: Pulses) -> tuple[Load, str | None]:
        """The corrected load, or else why the trial gave none."""
        conditions = {"v_bus": trial.v_bus}
        try:
            record = self.shooter.shoot(trial, conditions)
        except NoTrigger as reason:
            return trial.load, str(reason)
        self.shooter.store("trial_raw", record, conditions, self.shooter.settings(trial))
        current = self.shooter.current_in(record)
        return self._corrected(trial, current), current.reason

    def _measure(self, load: Load, v_bus: float, i_load: float) -> Load:
        shooter, conditions = self.shooter, {"v_bus": v_bus, "i_load": i_load}
        pulses = self.shape.pulses(load, v_bus, i_load)
        # What was near the limit of reach when planned must not fail on a probe's error.
        if objection := self.shape.objection(pulses, i_load, 2 * REACH_TOLERANCE):
            raise Refused(f"no shot of {i_load:g} A at {v_bus:g} V: {objection}")
        raw = shooter.shoot(pulses, conditions)
        settings = shooter.settings(pulses)
        shooter.store("switching_raw", raw, conditions, settings)
        record = self.deskew.applied_to(shooter.zeroed(raw))
        parts = probed_parts(shooter.board)
        analyses = {part: _ANALYSES[part](as_shot(record), self.thresholds) for part in parts}
        settings |= {
            "deskew": asdict(self.deskew),
            "thresholds": asdict(self.thresholds),
            "marks": {part: analysis.marks for part, analysis in analyses.items()},
        }
        shooter.store("switching", record, conditions, settings)
        for part, analysis in analyses.items():
            skewed = parts[part][0] not in self.deskew.skews
            results = map(_say_not_deskewed, analysis.results) if skewed else analysis.results
            shooter.run.report(results, **conditions, part=part)
        return self._corrected(pulses, shooter.current_in(raw))

    def _corrected(self, pulses: Pulses, current: Result) -> Load:
        if current.value is None:
            return pulses.load
        expected = replace(pulses, load=load_of(self.shape.board)).current
        if not _PLAUSIBLE[0] <= current.value / expected <= _PLAUSIBLE[1]:
            raise Fault(
                f"a shot at {pulses.v_bus:g} V gave {current.value:.3g} A, where the bench file's "
                f"load gives {expected:.3g} A; check the fixture's inductance and resistance, "
                "and the current probe's factor"
            )
        return pulses.load_that_gives(current.value)

    def _report_nothing(self, v_bus: float, i_load: float, reason: str) -> None:
        for part in probed_parts(self.shooter.board):
            blanks = _ANALYSES[part](_NOTHING, self.thresholds).results
            results = [replace(own, method="no record", reason=reason) for own in blanks]
            self.shooter.run.report(results, v_bus=v_bus, i_load=i_load, part=part)


def _say_not_deskewed(result: Result) -> Result:
    is_energy = result.name in ("e_on", "e_off")
    return replace(result, method=f"{result.method}; NOT deskewed") if is_energy else result
