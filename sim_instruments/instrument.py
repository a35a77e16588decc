"""What every simulated instrument does, whatever its language: take messages, queue replies."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import ClassVar

from pyvisa import rname
from pyvisa_sim.devices import Device

from benchctl.bench.links.needs import TERMINATORS
from benchctl.errors import InputError, suggest

from .exchange import Exchange, Reply
from .exchange import Step as Step
from .exchange import WhenDone as WhenDone
from .noise import Noise
from .syntax import block_span
from .timeline import Process, Task
from .wiring import Wiring

_STALL_PERIOD = 1.0  # seconds between a stalled operation's looks at whether it may end
_LONGEST_HEADER = 80  # characters before a block


class Rejected(Exception):
    """A command that the instrument refuses, with the code that it queues."""

    def __init__(self, code: int) -> None:
        self.code = code


class Instrument(Device):  # type: ignore[misc]
    """A subclass gives ``steps``, ``report`` and ``power_cycle``, and sets up in ``power_on``.

    Injected faults and tests share the attributes from ``tap`` on; see docs/twin-testing.md.
    ``VARIANTS`` names the other forms that an unconfirmed fact may take, each as the attributes
    that ``vary`` sets.
    """

    MODELS: ClassVar[tuple[str, ...]]  # the first is the default
    RESPONSE_TIME: ClassVar[float] = 1e-3
    NEEDS_SERIAL_POLL: ClassVar[bool] = False
    VARIANTS: ClassVar[Mapping[str, Mapping[str, object]]] = {}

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
        self.noise = Noise(f"{seed}/{name}")
        self.terminator = TERMINATORS[
            entry.terminator if entry.terminator and self.streams else "LF"
        ]
        self._message_end = self.terminator[-1]
        self.free_at = self.deaf_until = 0.0
        self.listeners: list[Callable[[str], None]] = []

        self.tap: Callable[[str], None] | None = None
        self.ignored: set[str] = set()
        self.padding = ""
        self.terminates_blocks = True
        self.unplugged = self.stuck_on = self.never_completes = self.completes_early = False

        self._compiled = lru_cache(maxsize=512)(self._compile)
        self._exchanges: list[Exchange] = []
        self.bus = self._speaking = self.connect()  # which all sessions in this process share
        self._operations: list[Task] = []
        self._reply_delay = 0.0
        self.power_on()

    def power_on(self) -> None:
        raise NotImplementedError

    def power_cycle(self) -> None:
        """Go back to the settings that it has when it is switched on."""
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

    def triggered_from_bus(self) -> None:
        try:
            self.trigger()
        except Rejected as error:
            self.report(error.code)

    def addressed_to_talk(self, exchange: Exchange) -> None:
        """The controller begins a read. Most instruments only ever answer queries."""

    def device_clear(self, exchange: Exchange) -> None:
        """The bus command, which on most instruments leaves the settings."""
        self.clear(exchange)

    def vary(self, variant: str) -> None:
        """Take one of the ``VARIANTS``, before the first message."""
        for attribute, value in self.VARIANTS[variant].items():
            setattr(self, attribute, value)

    def query_interrupted(self) -> None:
        """A new message has displaced a reply that was not read."""

    def ends_with_block(self, answer: str) -> bool:
        span = block_span(answer, max(answer.find("#", 0, _LONGEST_HEADER), 0))
        return span is not None and span[1] == len(answer)

    def take(self, seconds: float) -> None:
        """The present command holds up its reply, and the next message, for this long."""
        now = self.timeline.now
        self.free_at = (self.free_at if self.free_at > now else now) + seconds

    def begin(self, operation: Process, may_stall: bool = True) -> Task:
        """Start work that goes on in the background, and that ``WhenDone`` waits for."""
        if self.never_completes and may_stall:
            operation = self._stalling(operation)
        task = self.timeline.start(operation, then=self._work_on_all)
        self._operations = [*(other for other in self._operations if other.running), task]
        return task

    def stall(self) -> Process:
        """Waits for as long as the instrument ``never_completes``."""
        while self.never_completes:
            yield _STALL_PERIOD

    @property
    def busy(self) -> bool:
        return bool(self._operations) and any(task.running for task in self._operations)

    @property
    def claims_done(self) -> bool:
        return self.completes_early or not self.busy

    @property
    def has_reply(self) -> bool:
        return bool(self._speaking.answers) or self._speaking.next_reply <= self.timeline.now

    def delay_next_reply(self, seconds: float) -> None:
        """The reply then stays queued until it is read, or until a device clear or reconnection."""
        self._reply_delay = seconds

    def connect(self) -> Exchange:
        self._exchanges.append(Exchange(self.timeline, self.streams, self._message_end))
        return self._exchanges[-1]

    def disconnect(self, exchange: Exchange) -> None:
        self._exchanges = [other for other in self._exchanges if other is not exchange]
        self.clear(exchange)

    def drop_connections(self) -> None:
        for exchange in self._exchanges:
            exchange.dropped = True
            self.disconnect(exchange)
        self.bus = self.connect()

    def restart(self) -> None:
        """As after a power cut."""
        self.drop_connections()
        for task in self._operations:
            task.cancel()
        self.power_cycle()

    def clear(self, exchange: Exchange) -> None:
        """Empty the queues, as a new connection does."""
        exchange.clear()
        if exchange is self._speaking:
            self.free_at = 0.0

    def write(self, data: bytes) -> None:
        """From a session in this process, which waits while the instrument takes it in."""
        exchange = self.bus
        for message in exchange.messages(data):
            if self.tap or self.listeners:
                self.overhear(message)
            self.timeline.spend(self.RESPONSE_TIME, self.free_at)
            self.obey(exchange, message)

    def overhear(self, message: str) -> None:
        if self.tap:
            self.tap(message.rstrip("\r"))
        for listener in self.listeners:
            self.timeline.catch_up()
            listener(message)

    def obey(self, exchange: Exchange, message: str) -> None:
        if exchange.dropped or self.timeline.now < self.deaf_until:
            return
        if self.ignored and any(text.upper() in message.upper() for text in self.ignored):
            return
        if exchange.replies and not self.streams and not exchange.replies[0].late:
            exchange.replies.clear()
            self.query_interrupted()
        self.perform(exchange, self._compiled(message))

    def perform(self, exchange: Exchange, steps: list[Step]) -> None:
        exchange.to_do.extend(steps)
        self._work(exchange)

    def _stalling(self, operation: Process) -> Process:
        yield from operation
        yield from self.stall()

    def _compile(self, message: str) -> list[Step]:
        steps: list[Step] = []
        try:
            for step in self.steps(message):
                steps.append(step)
        except Rejected as error:  # the parser gives up on the rest of the message
            code = error.code
            steps.append(lambda: self.report(code))
        return [*steps, self._send_answers]

    def _work_on_all(self) -> None:
        for exchange in self._exchanges:
            if exchange.to_do:
                self._work(exchange)

    def _work(self, exchange: Exchange) -> None:
        self._speaking, to_do = exchange, exchange.to_do
        while to_do:
            try:
                answer = to_do.popleft()()
            except Rejected as error:
                self.report(error.code)
                continue
            if isinstance(answer, str):
                exchange.answers.append(answer)
            elif answer is not None:
                if self.busy:
                    to_do.appendleft(lambda waiting=answer: waiting)  # type: ignore[misc]
                    return
                to_do.appendleft(answer.then)

    def say(self, text: str) -> None:
        """Send a reply of its own, for an instrument that can give several to one message."""
        self._speaking.answers.append(text)
        self._send_answers()

    def _send_answers(self) -> None:
        if answers := self._speaking.answers:
            text = ";".join(answers)
            if self.terminates_blocks or not self.ends_with_block(answers[-1]):
                text += self.padding + self.terminator
            now, delay = self.timeline.now, self._reply_delay
            ready = (self.free_at if self.free_at > now else now) + delay
            self._speaking.replies.append(Reply(text.encode("latin-1"), ready, delay > 0))
            answers.clear()
            self._reply_delay = 0.0
