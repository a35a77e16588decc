"""Plays a transcript to the drivers, in place of the instruments, the clock and the operator."""

from collections import defaultdict, deque
from collections.abc import Iterable
from contextlib import suppress
from typing import get_args

from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.needs import LinkNeeds
from benchctl.bench.links.tape import Tape, Track
from benchctl.bench.links.transcript import Event, Kind, Part, Traffic
from benchctl.bench.links.wire import Until, Wire, bus_of
from benchctl.bench.operator import Prompt
from benchctl.errors import Fault, Interrupted

TRAFFIC = get_args(Traffic)
OVER = "the replay is over"
_TIMES = ("wake", "tick")
_OPERATOR_PERIOD = 0.05
_SHOWN = 70
_ACTIONS = {
    "open": "opening {}",
    "read": "a read from {}",
    "poll": "a serial poll of {}",
    "clear": "a device clear of {}",
    "answer": "a prompt to the operator",
    "stop": "a request to stop",
    "harm": "harm to the twin",
}


class Player(Tape):
    """``difference`` is the first: a line of the file, and what is wrong there.

    From then on, as from where a crash cut the transcript short, everything fails at once.
    """

    def __init__(self, part: Part) -> None:
        super().__init__()
        self.difference: tuple[int, str] | None = None
        self.has_run_out = False
        self.was_simulated = part.heading.simulated
        self._part = part
        self._ahead: dict[str, deque[Event]] = defaultdict(deque)
        for event in part.events:
            self._ahead[event.thread].append(event)

    def wire(self, name: str, entry: InstrumentEntry) -> Wire:
        bus = bus_of(entry.address, self._part.heading.on_twin)
        self._add_bus(bus)
        return _PlayedWire(name, bus, self)

    def now(self) -> float:
        self._look_for("tick")
        return self._own_track.time

    def advance(self, seconds: float) -> None:
        ahead = self._ahead[self._own_track.name]
        while ahead and ahead[0].kind == "tick":
            self._pass()
        if ahead and ahead[0].kind == "wake" and not self._is_over:
            self._pass()
        else:
            self._own_track.time += seconds

    def honour(self) -> None:
        if self._is_over:
            raise Fault(OVER)
        if stop := self._look_for("stop"):
            raise Interrupted(stop.data)

    def witness(self, harm: list[str]) -> list[str]:
        upcoming = self._upcoming()
        return self.take("harm").data.splitlines() if upcoming and upcoming.kind == "harm" else []

    def ask(self, prompt: Prompt) -> None:
        try:
            while (own := self._upcoming()) and own.kind != "answer" and self.now() <= own.time:
                self.clock.sleep(_OPERATOR_PERIOD)
        except (Fault, Interrupted):  # what ended the wait then, ends it now
            with suppress(Fault):
                self.take("answer")
            raise
        if error := self.take("answer").error:
            raise Fault(error)

    def take(self, kind: Kind, instrument: str = "", sent: str | None = None) -> Event:
        """The next event, which must be this one."""
        upcoming = self._upcoming()
        if upcoming and not self._is_over:
            if (upcoming.kind, upcoming.instrument) == (kind, instrument) and sent in (
                None,
                upcoming.data,
            ):
                return self._pass_to(upcoming)
            if upcoming.kind == "stop":
                raise Interrupted(self._pass_to(upcoming).data)
        actual = Event(0.0, kind, instrument, sent or "")
        if upcoming:
            raise self.differ(upcoming, _contrast(upcoming, actual))
        if self._part.end:
            raise self.differ(
                self._part.end, f"the transcript ends, but now comes {_named(actual)}"
            )
        self.has_run_out = True
        raise Fault(OVER)

    def differ(self, event: Event, how: str) -> Fault:
        if not self._is_over:
            self.difference = event.line, f"at {event.time:.3f} s, {how}"
        return Fault(OVER)

    def check_all_used(self) -> None:
        unused = [own for ahead in self._ahead.values() for own in ahead if own.kind in TRAFFIC]
        if unused:
            first = min(unused, key=lambda own: own.line)
            self.differ(first, f"the replay ended with {len(unused)} unused, from {_named(first)}")

    @property
    def _is_over(self) -> bool:
        return self.has_run_out or self.difference is not None

    @property
    def _own_track(self) -> Track:
        return self._track() or self._tracks[""]

    def _upcoming(self) -> Event | None:
        return _first_but_times(self._ahead[self._own_track.name])

    def _look_for(self, kind: Kind) -> Event | None:
        """Passes the next event, if it is of this kind and came at this look at the clock."""
        track = self._own_track
        track.looks += 1
        ahead = self._ahead[track.name]
        is_due = ahead and ahead[0].kind == kind and ahead[0].number <= track.looks
        return self._pass() if is_due else None

    def _pass_to(self, event: Event) -> Event:
        while self._pass() is not event:
            pass
        return event

    def _pass(self) -> Event:
        track = self._own_track
        event = self._ahead[track.name].popleft()
        track.time, track.looks = event.time, 0
        return event


class _PlayedWire(Wire):
    def __init__(self, name: str, bus: str, player: Player) -> None:
        self.bus = bus
        self._name = name
        self._player = player

    def open(self, needs: LinkNeeds, timeout: float) -> None:
        self._play("open")

    def close(self) -> None:
        """It was not recorded."""

    def set_timeout(self, seconds: float) -> None:
        """Each time-out comes as it was recorded."""

    def write(self, data: bytes) -> None:
        self._play("write", data.decode("latin-1"))

    def read(self, count: int, until: Until) -> tuple[bytes, bool]:
        event = self._play("read")
        if (size := len(event.data)) > count:
            raise self._player.differ(
                event, f"{size} bytes were read, but now {count} are asked for"
            )
        return event.data.encode("latin-1"), not event.more

    def serial_poll(self) -> int:
        return self._play("poll").number

    def clear(self) -> None:
        self._play("clear")

    def _play(self, kind: Traffic, sent: str | None = None) -> Event:
        event = self._player.take(kind, self._name, sent)
        if event.error:
            raise (TimeoutError if event.timed_out else OSError)(event.error)
        return event


def _first_but_times(events: Iterable[Event]) -> Event | None:
    return next((own for own in events if own.kind not in _TIMES), None)


def _contrast(recorded: Event, actual: Event) -> str:
    pairs = enumerate(zip(recorded.data, actual.data, strict=False))
    start = max(next((at for at, (old, new) in pairs if old != new), 0) - _SHOWN // 2, 0)
    return f"the transcript has {_named(recorded, start)}, but now comes {_named(actual, start)}"


def _named(event: Event, start: int = 0) -> str:
    if event.kind != "write":
        return _ACTIONS.get(event.kind, event.kind).format(event.instrument)
    before, after = "..." * bool(start), "..." * (len(event.data) > start + _SHOWN)
    return f"{before}{event.data[start : start + _SHOWN]!a}{after} to {event.instrument}"
