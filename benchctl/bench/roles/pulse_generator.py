"""The generator that commands a switching board's gate driver."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from benchctl.analysis.pulse_plan import Pulses
from benchctl.bench.capabilities.pulse_generator import Pattern, PatternGenerator
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture, SwitchingFixture
from benchctl.bench.gate import Level, SafetyGate, envelope_objection
from benchctl.bench.roles.role import Role
from benchctl.bench.roles.switching_board import board_objection, partner_objection
from benchctl.bench.safe_state import Duty, Outlet
from benchctl.errors import InstrumentError, Refused
from benchctl.units import format_quantity

SHORTEST = 100e-9  # of a pulse or a pause
_IDLE_SAMPLES = 4  # at each end
_FEWEST_SAMPLES = 5  # in a pulse or a pause


def current_objection(board: SwitchingFixture, gate: SafetyGate, current: float) -> str | None:
    level = Level("drain", "A", float(f"{current:.4g}"), pulsed=True)
    if objection := gate.objection(level) or partner_objection(board, level):
        return objection
    if current > (board.saturation_current or math.inf):
        return (
            f"{current:.3g} A would saturate the inductor, "
            f"which takes {board.saturation_current:g} A; ask for less"
        )
    return None


def pulse_objection(
    board: SwitchingFixture, gate: SafetyGate, generator: PatternGenerator, pulses: Pulses
) -> str | None:
    """Why these pulses may not be fired. The planner and the running role both ask."""
    if objection := current_objection(board, gate, pulses.peak_current):
        return f"its peak of {objection}"
    if board.max_energy and pulses.energy > board.max_energy:
        asked, most = (format_quantity(own, "J", 3) for own in (pulses.energy, board.max_energy))
        return f"it would draw {asked}, beyond the fixture's max_energy of {most}; ask for less"
    shortest = min(own for own in (pulses.first, pulses.pause, pulses.second) if own)
    if shortest < SHORTEST:
        return (
            f"{format_quantity(shortest, 's', 3)} between edges is under the "
            f"{format_quantity(SHORTEST, 's')} that a switch needs; "
            "ask for more current or time, or fit a larger inductor"
        )
    if shortest < _FEWEST_SAMPLES * _interval(generator, pulses):
        return (
            f"the generator cannot hold {format_quantity(pulses.duration, 's', 3)} of pulses and "
            f"still time {format_quantity(shortest, 's', 3)}; fit a smaller inductor"
        )
    return envelope_objection("the generator", generator, board.command_voltage, 0.0)


def _interval(generator: PatternGenerator, pulses: Pulses) -> float:
    """It divides the first pulse, which sets the current."""
    rate = min(generator.max_rate, (generator.max_points - 3 * _IDLE_SAMPLES) / pulses.duration)
    return pulses.first / max(math.floor(pulses.first * rate), 1)


class PulseGenerator(Role[PatternGenerator]):
    """Its output is on only for a shot. Off, the driver's pull-down holds the switch off."""

    key = "pulse_generator"
    needs = PatternGenerator
    _pattern: Pattern

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        return board_objection(fixture)

    def objection(self, pulses: Pulses) -> str | None:
        return pulse_objection(self._board, self._circuit.gate, self._channel, pulses)

    def load(self, pulses: Pulses) -> None:
        """The only way to the driver's pattern."""
        if objection := self.objection(pulses):
            raise Refused(f"no shot of {pulses.current:.3g} A at {pulses.v_bus:g} V: {objection}")
        interval = _interval(self._channel, pulses)
        samples = [False] * _IDLE_SAMPLES
        for high, width in ((True, pulses.first), (False, pulses.pause), (True, pulses.second)):
            samples += [high] * math.floor(width / interval + 1e-6)
        samples += [False] * _IDLE_SAMPLES
        self._pattern = Pattern(tuple(samples), interval, self._board.command_voltage)
        self._switch_off()
        self._channel.load(self._pattern)
        self._verify()

    @contextmanager
    def enabled(self) -> Iterator[None]:
        """After an error the output is left to the bench's safe state."""
        self._verify()
        self._circuit.live[self.name] = Outlet(self.name, Duty.POWER, self._channel)
        self._channel.switch_on()
        yield
        self._switch_off()

    def fire(self) -> None:
        self._circuit.clock.poll()
        self._channel.fire()
        self._circuit.clock.sleep(self._pattern.duration)

    def admit_measured(self, current: float) -> None:
        """No shot follows one whose current turned out to be too high."""
        if objection := current_objection(self._board, self._circuit.gate, current):
            raise Refused(f"the measured {objection}")

    @property
    def _board(self) -> SwitchingFixture:
        assert isinstance(self._circuit.fixture, SwitchingFixture)
        return self._circuit.fixture

    def _switch_off(self) -> None:
        self._channel.switch_off()
        if self._channel.is_on():
            raise InstrumentError(f"{self.name} still reads on after it was switched off")

    def _verify(self) -> None:
        if wrong := self._channel.wrong_settings(self._pattern):
            raise InstrumentError(
                f"{self.name} was not switched on, as it might not give the one shot that it was "
                f"set for: {', '.join(wrong)}; leave its front panel alone during a run"
            )
