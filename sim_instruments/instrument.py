"""What every simulated instrument does, whatever its language: take messages, queue replies."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from random import Random
from typing import ClassVar

from pyvisa import rname
from pyvisa_sim.devices import Device

from benchctl.errors import InputError, suggest

from .syntax import split
from .timeline import Process, Task
from .wiring import Wiring

Step = Callable[[], "str | WhenDone | None"]
"""One command of a message, ready to run. Text is Latin-1, so that it can carry any byte."""


class Rejected(Exception):
    """A command that the instrument refuses, with the code that it queues."""

    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True)
class WhenDone:
    """A step's answer that holds up all later commands until the operations have finished."""

    then: Step


@dataclass(slots=True)
class _Reply:
    data: bytes
    ready: float
    late: bool
    sent: int = 0


class Instrument(Device):  # type: ignore[misc]
    """A subclass gives ``steps`` and ``report``, and sets itself up in ``power_on``.

    For tests: ``tap`` sees each message first, ``unplugged`` fails all I/O, and a message that
    contains a text in ``ignored`` (in any case) is lost without a trace.
    """

    MODELS: ClassVar[tuple[str, ...]]  # the first is the default
    RESPONSE_TIME: ClassVar[float] = 1e-3

    def __init__(self, name: str, wiring: Wiring, seed: int) -> None:
        super().__init__(name, b";")
        entry = wiring.bench.instruments[name]
        self.model = entry.model or self.MODELS[0]
        if self.model not in self.MODELS:
            hint = suggest(self.model, self.MODELS)
            raise InputError(f"{name}: {entry.driver} has no twin of a '{self.model}'; {hint}")
        try:
            address = rname.parse_resource_name(entry.address)
        except rname.InvalidResourceName as error:
            raise InputError(f"{name}: {error}") from None
        self.address = str(address)
        self.interface = address.interface_type
        # A byte stream has no end-of-message signal, serial poll or device clear.
        self.streams = self.interface == "ASRL" or address.resource_class == "SOCKET"
        self.options = entry.options
        self.wiring = wiring
        self.timeline = wiring.timeline
        self.noise = Random(f"{seed}/{name}")
        self.terminator = "\n"

        self.tap: Callable[[str], None] | None = None
        self.unplugged = False
        self.ignored: set[str] = set()

        self._compiled = lru_cache(maxsize=512)(self._compile)
        self._unterminated = ""
        self._to_do: deque[Step] = deque()
        self._answers: list[str] = []
        self._replies: deque[_Reply] = deque()
        self._operations: list[Task] = []
        self._free_at = 0.0
        self._reply_delay = 0.0
        self.power_on()

    def power_on(self) -> None:
        raise NotImplementedError

    def steps(self, message: str) -> Iterator[Step]:
        """Parse a message. The steps are cached, so they must not depend on any setting."""
        raise NotImplementedError

    def report(self, code: int) -> None:
        """Queue an error or an event."""
        raise NotImplementedError

    def serial_poll(self) -> int:
        raise NotImplementedError

    def trigger(self) -> None:
        """The bus trigger, which an instrument without a use for it ignores."""

    def query_interrupted(self) -> None:
        """A new message has displaced a reply that was not read."""

    def take(self, seconds: float) -> None:
        """The present command holds up its reply, and the next message, for this long."""
        self._free_at = max(self._free_at, self.timeline.now) + seconds

    def begin(self, operation: Process) -> Task:
        """Start work that goes on in the background, and that ``WhenDone`` waits for."""
        task = self.timeline.start(operation, then=self._work)
        self._operations = [*(other for other in self._operations if other.running), task]
        return task

    @property
    def busy(self) -> bool:
        return any(task.running for task in self._operations)

    @property
    def has_reply(self) -> bool:
        return bool(
            self._answers or (self._replies and self._replies[0].ready <= self.timeline.now)
        )

    def delay_next_reply(self, seconds: float) -> None:
        """The reply then stays queued until it is read, or until a device clear or reconnection."""
        self._reply_delay = seconds

    def write(self, data: bytes) -> None:
        *messages, rest = split(self._unterminated + data.decode("latin-1"), "\n")
        if self.streams:
            self._unterminated = rest
        elif rest:
            messages.append(rest)
        for message in messages:
            self._receive(message)

    def talk(self, count: int, stop: int | None, timeout: float) -> tuple[bytes, bool] | None:
        """Up to ``count`` bytes, or to a ``stop`` byte, and whether they end the reply.

        None if nothing came within the time-out.
        """
        timeline, replies = self.timeline, self._replies
        if not replies or replies[0].ready > timeline.now:
            timeline.catch_up()
            deadline = timeline.now + timeout
            while not replies and self._to_do and timeline.next_event <= deadline:
                timeline.wait_until(timeline.next_event)
            if not replies or replies[0].ready > deadline:
                timeline.wait_until(deadline)
                return None
            timeline.wait_until(replies[0].ready)
        reply = replies[0]
        start, end = reply.sent, reply.sent + count
        if stop is not None:
            end = reply.data.find(stop, start, end) + 1 or end
        reply.sent = end
        if finished := end >= len(reply.data):
            replies.popleft()
        return reply.data[start:end], finished

    def discard_arrived(self) -> None:
        self.timeline.catch_up()
        while self._replies and self._replies[0].ready <= self.timeline.now:
            self._replies.popleft()

    def clear(self) -> None:
        """A device clear or a new connection empties the queues and leaves the settings."""
        self.timeline.catch_up()
        self._unterminated = ""
        self._to_do.clear()
        self._answers.clear()
        self._replies.clear()
        self._free_at = 0.0

    def _receive(self, message: str) -> None:
        if self.tap:
            self.tap(message.rstrip("\r"))
        self.timeline.spend(self.RESPONSE_TIME, not_before=self._free_at)
        if self.ignored and any(text.upper() in message.upper() for text in self.ignored):
            return
        if self._replies and not self.streams and not self._replies[0].late:
            self._replies.clear()
            self.query_interrupted()
        self._to_do.extend(self._compiled(message))
        self._work()

    def _compile(self, message: str) -> list[Step]:
        steps: list[Step] = []
        try:
            for step in self.steps(message):
                steps.append(step)
        except Rejected as error:  # the parser gives up on the rest of the message
            code = error.code
            steps.append(lambda: self.report(code))
        return [*steps, self._send_answers]

    def _work(self) -> None:
        to_do = self._to_do
        while to_do:
            try:
                answer = to_do.popleft()()
            except Rejected as error:
                self.report(error.code)
                continue
            if isinstance(answer, str):
                self._answers.append(answer)
            elif answer is not None:
                if self.busy:
                    to_do.appendleft(lambda waiting=answer: waiting)  # type: ignore[misc]
                    return
                to_do.appendleft(answer.then)

    def _send_answers(self) -> None:
        if self._answers:
            data = (";".join(self._answers) + self.terminator).encode("latin-1")
            ready = max(self.timeline.now, self._free_at) + self._reply_delay
            self._replies.append(_Reply(data, ready, late=self._reply_delay > 0))
            self._answers.clear()
            self._reply_delay = 0.0
