"""An oscilloscope on a switching board's probes. Levels are those at the probes' tips."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.bench.capabilities.oscilloscope import Digitiser, Span, Timebase, Trigger
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture, Probe, Signal, SwitchingFixture
from benchctl.bench.roles.role import Role
from benchctl.bench.roles.switching_board import board_objection
from benchctl.errors import Refused

_TRIGGER_TIMEOUT = 5.0


class Record(NamedTuple):
    """``clipped`` marks the samples, of those signals that have any."""

    time: NDArray[np.float64]
    signals: dict[Signal, NDArray[np.float64]]
    clipped: dict[Signal, NDArray[np.bool_]]


class Oscilloscope(Role[Digitiser]):
    key = "oscilloscope"
    needs = Digitiser
    _timebase: Timebase
    _signals: tuple[Signal, ...]

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        if not isinstance(fixture, SwitchingFixture):
            return board_objection(fixture)
        if not {f"v_{fixture.device_is}", f"i_{fixture.device_is}"} <= fixture.probes.keys():
            return f"needs the probes v_{fixture.device_is} and i_{fixture.device_is}"
        if len({probe.channel for probe in fixture.probes.values()}) < len(fixture.probes):
            return "needs a channel of its own for each of the fixture's probes"
        return None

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
        }
        trigger = Trigger(probes[on].channel, level / probes[on].factor, rising=on != "v_switch")
        self._channel.configure(inputs, timebase, trigger)
        self._timebase, self._signals = timebase, tuple(spans)

    def arm(self) -> None:
        self._channel.arm()

    def force_trigger(self) -> None:
        self._channel.force_trigger()

    def await_record(self) -> bool:
        if self._circuit.clock.wait_until(self._channel.has_record, _TRIGGER_TIMEOUT, period=0.05):
            return True
        self._channel.stop()
        return False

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
        return Record(time, signals, clipped)

    @property
    def _probes(self) -> Mapping[Signal, Probe]:
        assert isinstance(self._circuit.fixture, SwitchingFixture)
        return self._circuit.fixture.probes
