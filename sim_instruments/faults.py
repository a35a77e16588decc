"""Injects the faults that a bench file lists, through the same hooks that tests use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from benchctl.bench.faults import FaultEntry

from .instrument import Instrument
from .timeline import Process, Task
from .wiring import Wiring

# What each of the lasting faults sets while it lasts.
_ON_INSTRUMENT: dict[str, tuple[str, object]] = {
    "restart": ("unplugged", True),
    "unplugged": ("unplugged", True),
    "crlf": ("terminator", "\r\n"),
    "nul_padding": ("padding", "\0" * 3),
    "unterminated_block": ("terminates_blocks", False),
    "never_completes": ("never_completes", True),
    "completes_early": ("completes_early", True),
    "stuck_on": ("stuck_on", True),
}
_ON_SENSOR = {"sensor_open": "open", "sensor_short": "short", "sensor_detached": "detached"}


@dataclass
class _Pending:
    entry: FaultEntry
    heard: int = 0
    timer: Task | None = None


@dataclass(eq=False)
class _Hold:
    """The value that one fault gives an attribute. Of those that overlap, the latest counts."""

    value: object


class Faults:
    def __init__(
        self, entries: Sequence[FaultEntry], wiring: Wiring, instruments: Mapping[str, Instrument]
    ) -> None:
        self._wiring, self._timeline, self._instruments = wiring, wiring.timeline, instruments
        self._pending = [_Pending(entry) for entry in entries]
        self._holds: dict[tuple[object, str], list[_Hold]] = {}
        for fault in self._pending:
            entry = fault.entry
            if entry.at is None:
                instruments[entry.instrument or ""].listeners.append(partial(self._count, fault))
            else:
                delay = max(entry.at - self._timeline.now, 0.0)
                fault.timer = self._timeline.start(_after(delay), partial(self._begin, entry))

    def state(self) -> dict[str, Any]:
        holds = self._holds.get((self._wiring.block, "sensor"))
        return {
            "messages": [fault.heard for fault in self._pending],
            "sound_sensor": holds[0].value if holds else None,
        }

    def restore(self, state: Mapping[str, Any], now: float) -> None:
        """What began before ``now`` is over."""
        for fault, heard in zip(self._pending, state["messages"], strict=False):
            fault.heard = heard
        for fault in self._pending:
            if fault.timer and (fault.entry.at or 0.0) <= now:
                fault.timer.cancel()

    def _count(self, fault: _Pending, message: str) -> None:
        if fault.entry.containing.upper() in message.upper():
            fault.heard += 1
            if fault.heard == fault.entry.message:
                self._begin(fault.entry)

    def _begin(self, entry: FaultEntry) -> None:
        wiring, kind, duration = self._wiring, entry.type, entry.duration
        if kind == "device_open":
            wiring.break_device(wiring.device.fail_open)
        elif kind == "device_short":
            wiring.break_device(wiring.device.fail_short)
        elif kind == "gate_lost":
            self._hold(wiring, "gate_lost", True, duration)
        elif kind in _ON_SENSOR:
            self._hold(wiring.block, "sensor", _ON_SENSOR[kind], duration)
        else:
            instrument = self._instruments[entry.instrument or ""]
            if kind == "late_reply":
                instrument.delay_next_reply(duration or 0.0)
                return
            if kind == "restart":
                instrument.restart()
            elif kind == "unplugged":
                instrument.drop_connections()
            if duration or kind != "restart":
                self._hold(instrument, *_ON_INSTRUMENT[kind], duration)

    def _hold(self, owner: object, name: str, value: object, duration: float | None) -> None:
        holds = self._holds.setdefault((owner, name), [_Hold(getattr(owner, name))])
        holds.append(hold := _Hold(value))
        setattr(owner, name, value)

        def end() -> None:
            holds.remove(hold)
            setattr(owner, name, holds[-1].value)

        if duration:
            self._timeline.start(_after(duration), end)


def _after(seconds: float) -> Process:
    yield seconds
