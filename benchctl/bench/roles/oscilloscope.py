"""An oscilloscope on a switching board's probes. Levels are those at the probes' tips."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.bench.capabilities.oscilloscope import Digitiser, Span, Timebase, Trigger
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import CHIP_CURRENTS, Fixture, Input, Signal, SwitchingFixture
from benchctl.bench.roles.role import Role
from benchctl.bench.roles.switching_board import board_objection
from benchctl.errors import Refused

_TRIGGER_TIMEOUT = 5.0
_SECOND = "second_oscilloscope"


class Record(NamedTuple):
    """``clipped`` marks the samples, of those signals that have any."""

    time: NDArray[np.float64]
    signals: dict[Signal, NDArray[np.float64]]
    clipped: dict[Signal, NDArray[np.bool_]]


def inputs_of(board: SwitchingFixture, oscilloscope: int) -> dict[Signal, Input]:
    inputs: dict[Signal, Input] = {
        name: probe for name, probe in board.probes.items() if probe.oscilloscope == oscilloscope
    }
    if oscilloscope == 2 and board.second_trigger:
        inputs["v_gate"] = board.second_trigger
    return inputs


def _probes_objection(setup: SetupEntry, board: SwitchingFixture) -> str | None:
    both = inputs_of(board, 1), inputs_of(board, 2)
    if any(len({probe.channel for probe in own.values()}) < len(own) for own in both):
        return "needs a channel of its own for each of the fixture's probes"
    if spare := board.probes.keys() & CHIP_CURRENTS[len(board.chips) :]:
        return f"needs a chip for the probe {min(spare)}; add it to the fixture's 'chips'"
    if "v_gate_2" in board.probes and board.drivers == 1:
        return "needs a chip with 'driver: 2' for the probe v_gate_2"
    if any(own.oscilloscope == 2 for own in board.probes.values()) != (_SECOND in setup.roles):
        return f"needs the role '{_SECOND}' and probes with 'oscilloscope: 2', or else neither"
    if _SECOND in setup.roles and not ("v_gate" in both[0] and board.second_trigger):
        return "needs the probe v_gate, and a 'second_trigger' on that gate for the second"
    return None


class Oscilloscope(Role[Digitiser]):
    """Where the setup has a second, it works that too, and gives one record of both."""

    key = "oscilloscope"
    needs = Digitiser
    _timebase: Timebase
    _signals: tuple[Signal, ...]
    _number = 1
    _gate_excess = 0.0  # of the second's reading of the gate at rest, over its own

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        if not isinstance(fixture, SwitchingFixture):
            return board_objection(fixture)
        if not {f"v_{fixture.device_is}", f"i_{fixture.device_is}"} <= fixture.probes.keys():
            return f"needs the probes v_{fixture.device_is} and i_{fixture.device_is}"
        return _probes_objection(setup, fixture)

    def configure(
        self, spans: Mapping[Signal, Span], timebase: Timebase, on: Signal, level: float
    ) -> None:
        """It triggers as the signal ``on`` passes ``level`` at the switch's turn-on."""
        if objection := self._channel.beyond_record(timebase):
            raise Refused(objection)
        probes = self._probes
        inputs = {
            probes[name].channel: Span(
                min(low, 0.0) / probes[name].factor, max(high, 0.0) / probes[name].factor
            )
            for name, (low, high) in spans.items()
            if name in probes
        }
        trigger = Trigger(probes[on].channel, level / probes[on].factor, rising=on != "v_switch")
        self._channel.configure(inputs, timebase, trigger)
        self._timebase, self._signals = timebase, tuple(name for name in spans if name in probes)
        if self._second:
            self._second.configure(spans, timebase, on, level + self._gate_excess)

    def arm(self) -> None:
        self._channel.arm()
        if self._second:
            self._second.arm()

    def force_trigger(self) -> None:
        self._channel.force_trigger()
        if self._second:
            self._second.force_trigger()

    def await_record(self) -> bool:
        has_record = self._circuit.clock.wait_until(
            self._channel.has_record, _TRIGGER_TIMEOUT, period=0.05
        )
        if not has_record:
            self._channel.stop()
        return (not self._second or self._second.await_record()) and has_record

    def fetch(self) -> Record:
        """As much of the record as was asked for."""
        signals: dict[Signal, NDArray[np.float64]] = {}
        clipped = {}
        for name in self._signals:
            self._circuit.clock.poll()
            trace = self._channel.fetch(self._probes[name].channel)
            if not signals:
                first = max(int((-self._timebase.before - trace.start) / trace.interval), 0)
                wanted = slice(
                    first, int((self._timebase.after - trace.start) / trace.interval) + 1
                )
            signals[name] = trace.volts[wanted] * self._probes[name].factor
            if trace.clipped[wanted].any():
                clipped[name] = trace.clipped[wanted]
        time = trace.start + trace.interval * np.arange(first, first + len(signals[name]))
        record = Record(time, signals, clipped)
        return self._joined(record, self._second.fetch()) if self._second else record

    def _joined(self, own: Record, second: Record) -> Record:
        """Both count from one edge of the gate, but each samples by a clock of its own."""
        signals, clipped = dict(own.signals), dict(own.clipped)
        for name, values in second.signals.items():
            resampled = np.interp(own.time, second.time, values)
            if name == "v_gate":
                at_rest = own.time < -self._timebase.before / 2
                self._gate_excess = float((resampled - signals[name])[at_rest].mean())
                continue
            signals[name] = resampled
            if name in second.clipped:
                clipped[name] = np.interp(own.time, second.time, second.clipped[name] * 1.0) > 0
        return Record(
            own.time, {name: signals[name] for name in self._circuit.board.probes}, clipped
        )

    @property
    def _second(self) -> "Oscilloscope | None":
        second = self._circuit.roles.get(_SECOND)
        return second if isinstance(second, Oscilloscope) and second is not self else None

    @property
    def _probes(self) -> Mapping[Signal, Input]:
        return inputs_of(self._circuit.board, self._number)


class SecondOscilloscope(Oscilloscope):
    """For the probes that the first has no inputs for."""

    key = _SECOND
    _number = 2

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        return None if Oscilloscope.key in setup.roles else "needs an 'oscilloscope' beside it"
