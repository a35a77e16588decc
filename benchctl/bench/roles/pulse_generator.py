"""The generator that commands a switching board's gate driver."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from benchctl.analysis.pulse_plan import Pulses
from benchctl.bench.capabilities.pulse_generator import Pattern, PatternGenerator
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture, SwitchingFixture
from benchctl.bench.gate import Level, SafetyGate, envelope_objection
from benchctl.bench.roles.role import Role
from benchctl.bench.roles.switching_board import board_objection, partner_objection
from benchctl.bench.safe_state import Duty, Outlet
from benchctl.errors import InstrumentError, Refused
from benchctl.models.ratings import Ratings
from benchctl.units import format_quantity

SHORTEST = 100e-9  # of a pulse or a pause
_IDLE_SAMPLES = 4  # at each end
_FEWEST_SAMPLES = 5  # in a pulse or a pause


def _pulsed(current: float) -> Level:
    return Level("drain", "A", float(f"{current:.4g}"), pulsed=True)


def current_objection(board: SwitchingFixture, gate: SafetyGate, current: float) -> str | None:
    """Where chips share the current, the device's rating is that of each."""
    level = _pulsed(current)
    whole = gate if board.sharing == 1 else replace(gate, ratings=Ratings())
    if objection := whole.objection(level) or partner_objection(board, level):
        return objection
    if objection := gate.objection(_pulsed(current / board.sharing)):
        return f"{current:.4g} A is shared by {board.sharing} chips, and {objection}"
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
    lead = pulses.lead or 0.0
    if pulses.lead != 0 and board.drivers == 1:
        return "the fixture has one gate driver, so its chips can only switch together"
    if not 0 <= lead < pulses.first:
        return "the first gate must turn off within the first pulse; ask for less delay"
    shortest = min(own for own in (pulses.first - lead, lead, pulses.pause, pulses.second) if own)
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


class _Output(Role[PatternGenerator]):
    """It is on only for a shot. Off, its gate driver's pull-down holds the switch off."""

    needs = PatternGenerator
    _pattern: Pattern

    def _load(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._switch_off()
        self._channel.load(pattern)
        self._verify()

    def _switch_on(self) -> None:
        self._circuit.live[self.name] = Outlet(self.name, Duty.POWER, self._channel)
        self._channel.switch_on()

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


class SecondPulseGenerator(_Output):
    """It commands a board's second gate driver, as the role ``pulse_generator`` bids it."""

    key = "second_pulse_generator"
    least_channels = 2

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        first = setup.roles.get(PulseGenerator.key)
        if not first or first.instrument != setup.roles[cls.key].instrument:
            return "needs another channel of the pulse_generator, so that one trigger starts both"
        if isinstance(fixture, SwitchingFixture) and fixture.drivers == 1:
            return "needs a chip with 'driver: 2' among the fixture's 'chips'"
        return None


class PulseGenerator(_Output):
    key = "pulse_generator"
    _playing: tuple[_Output, ...]

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        has_two = isinstance(fixture, SwitchingFixture) and fixture.drivers == 2
        if has_two and SecondPulseGenerator.key not in setup.roles:
            return f"needs the role '{SecondPulseGenerator.key}' beside it, for the second driver"
        return board_objection(fixture)

    def objection(self, pulses: Pulses) -> str | None:
        return pulse_objection(self._circuit.board, self._circuit.gate, self._channel, pulses)

    def load(self, pulses: Pulses) -> None:
        """The only way to the driver's pattern."""
        if objection := self.objection(pulses):
            raise Refused(f"no shot of {pulses.current:.3g} A at {pulses.v_bus:g} V: {objection}")
        self._load(self._pattern_of(pulses, pulses.lead or 0.0))
        self._playing = (self,)
        if isinstance(second := self._circuit.roles.get(SecondPulseGenerator.key), _Output):
            if pulses.lead is None:
                second._switch_off()
            else:
                second._load(self._pattern_of(pulses, 0.0))
                self._playing = (self, second)

    @contextmanager
    def enabled(self) -> Iterator[None]:
        """After an error the outputs are left to the bench's safe state."""
        for output in self._playing:
            output._verify()
        for output in self._playing:
            output._switch_on()
        yield
        for output in self._playing:
            output._switch_off()

    def fire(self) -> None:
        self._circuit.clock.poll()
        self._channel.fire()
        self._circuit.clock.sleep(self._pattern.duration)

    def admit_measured(self, current: float) -> None:
        """No shot follows one whose current turned out to be too high."""
        if objection := current_objection(self._circuit.board, self._circuit.gate, current):
            raise Refused(f"the measured {objection}")

    def admit_chip(self, number: int, current: float) -> None:
        """Nor one in which a chip took more than the device's rating. They count from 1."""
        is_like_device = self._circuit.board.chips[number - 1].model is None
        if is_like_device and (objection := self._circuit.gate.objection(_pulsed(current))):
            raise Refused(f"in chip {number}, the measured {objection}")

    def _pattern_of(self, pulses: Pulses, lead: float) -> Pattern:
        interval = _interval(self._channel, pulses)
        first, pause, second = (
            math.floor(width / interval + 1e-6)
            for width in (pulses.first, pulses.pause, pulses.second)
        )
        early, idle = round(lead / interval), (False,) * _IDLE_SAMPLES
        samples = (True,) * (first - early) + (False,) * (early + pause) + (True,) * second
        return Pattern(idle + samples + idle, interval, self._circuit.board.command_voltage)
