"""Switching tests of several chips: how they share, and what a slow and a fast one lose."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from benchctl.analysis.low_loss import Cycle, Losses, best_delay, comparison, loss_result
from benchctl.analysis.pulse_plan import Load
from benchctl.analysis.sharing import Sharing
from benchctl.analysis.shot import Analysis, Shot, Turn
from benchctl.analysis.trace import Unreadable

from ._shooter import Conditions, Shooter
from ._shot_series import Finding, SwitchingTest


@dataclass
class SharingTest(SwitchingTest):
    """A double pulse's results, and each chip's."""

    def _measure(self, load: Load, v_bus: float, i_load: float) -> Load:
        pulses, conditions = self._planned(load, v_bus, i_load), {"v_bus": v_bus, "i_load": i_load}
        shot = self._take(pulses, conditions)
        _store_outlines(self.shooter, shot, ("turn_off", "turn_on"), conditions)
        return self._corrected(pulses, shot)

    def _findings(self, shot: Shot, conditions: Conditions) -> Iterator[Finding]:
        yield from super()._findings(shot, conditions)
        chips = self.shooter.board.chip_currents
        sharing = Sharing(shot, chips)
        for during, analyse in (
            ("conduction", sharing.in_conduction),
            ("turn_on", sharing.at_turn_on),
            ("turn_off", sharing.at_turn_off),
        ):
            for number, chip in enumerate(chips, 1):
                yield {"chip": number, "during": during}, Analysis(analyse(chip), {})


@dataclass
class LowLossTest(SwitchingTest):
    """``delays`` rise. With one gate driver there are none, and no chip can be fired alone."""

    delays: Sequence[float]
    frequencies: Sequence[float]
    duties: Sequence[float]
    _cycle: Cycle | None = field(default=None, init=False)  # of the latest shot

    def _measure(self, load: Load, v_bus: float, i_load: float) -> Load:
        """Every shot of a point has the same pulses, so that they switch the same current."""
        pulses, point = self._planned(load, v_bus, i_load), {"v_bus": v_bus, "i_load": i_load}
        if not self.delays:
            shot = self._take(pulses, point)
            _store_outlines(self.shooter, shot, ("turn_off",), point)
            for frequency, duty in product(self.frequencies, self.duties):
                loss = loss_result("p_loss", self._cycle, frequency, duty)
                self.shooter.run.report([loss], **point, frequency=frequency, duty=duty)
            return self._corrected(pulses, shot)

        first_shot = self._take(replace(pulses, lead=None), {**point, "gates": "first"})
        alone, pair, best = self._cycle, {}, None
        for delay in self.delays:
            shot = self._take(replace(pulses, lead=delay), {**point, "delay": delay})
            if self._cycle:
                pair[delay] = self._cycle
            if best_delay(pair) == delay:
                best = shot, {**point, "delay": delay}
        if best:
            _store_outlines(self.shooter, best[0], ("turn_off",), best[1])
        for frequency, duty in product(self.frequencies, self.duties):
            results = comparison(pair, alone, frequency, duty)
            self.shooter.run.report(results, **point, frequency=frequency, duty=duty)
        return self._corrected(pulses, first_shot)

    def _findings(self, shot: Shot, conditions: Conditions) -> Iterator[Finding]:
        board, losses = self.shooter.board, Losses(shot, self.shooter.board.clamp_voltage)
        self._cycle, delay = losses.cycle, conditions.get("delay")
        is_timed = delay is not None and "v_gate_2" in board.probes
        yield {}, Analysis([*losses.excesses, *([losses.gate_delay()] if is_timed else [])], {})
        if delay is not None and delay != self.delays[0]:  # the steady state is as it was
            return
        yield {}, Analysis(losses.steady, {})
        if "gates" not in conditions and set(board.chip_currents) <= board.probes.keys():
            sharing = Sharing(shot, board.chip_currents)
            for number, chip in enumerate(board.chip_currents, 1):
                shares = Analysis(sharing.in_conduction(chip), {})
                yield {"chip": number, "during": "conduction"}, shares


def _store_outlines(
    shooter: Shooter, shot: Shot, turns: Sequence[Turn], conditions: Conditions
) -> None:
    chips = shooter.board.chip_currents
    sharing = Sharing(shot, chips)
    for turn, (number, chip) in product(turns, enumerate(chips, 1)):
        try:
            outline = sharing.outline(chip, turn)
        except Unreadable:  # it has no probe, or else the results give the reason
            continue
        own = {**conditions, "chip": number}
        shooter.run.measure(f"chip_{turn}", "time", "current", conditions=own).extend(*outline)
