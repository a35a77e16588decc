"""One connection's traffic with an instrument: unfinished messages, held commands and replies."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from .syntax import split
from .timeline import Timeline

Step = Callable[[], "str | WhenDone | None"]
"""One command of a message, ready to run. Text is Latin-1, so that it can carry any byte."""

_LONGEST_REMEMBERED = 256  # bytes of a message


@dataclass(frozen=True)
class WhenDone:
    """A step's answer that holds up all later commands until the operations have finished."""

    then: Step


@dataclass(slots=True)
class Reply:
    data: bytes
    ready: float
    late: bool
    sent: int = 0


class Exchange:
    """``dropped``: the instrument has hung up."""

    def __init__(self, timeline: Timeline, streams: bool, message_end: str = "\n") -> None:
        self.to_do: deque[Step] = deque()
        self.answers: list[str] = []
        self.replies: deque[Reply] = deque()
        self.dropped = False
        self._timeline, self._streams, self._message_end = timeline, streams, message_end
        self._unterminated = ""

    @property
    def next_reply(self) -> float:
        """When the first of the queued replies is ready."""
        return self.replies[0].ready if self.replies else math.inf

    def messages(self, data: bytes) -> Sequence[str]:
        """Those that the data completes."""
        cut = _cut_again if len(data) <= _LONGEST_REMEMBERED else _cut
        messages, rest = cut(self._unterminated, data, self._message_end)
        if self._streams:
            self._unterminated = rest
        elif rest:
            return *messages, rest
        return messages

    def talk(self, count: int, stop: int | None, timeout: float) -> tuple[bytes, bool] | None:
        """Up to ``count`` bytes, or to a ``stop`` byte, and whether they end the reply.

        None if nothing came within the time-out.
        """
        timeline, replies = self._timeline, self.replies
        if replies and 0 < replies[0].ready - timeline.now <= timeout:
            timeline.wait_until(replies[0].ready)
        if not replies or replies[0].ready > timeline.now:
            timeline.catch_up()
            deadline = timeline.now + timeout
            while not replies and self.to_do and timeline.next_event <= deadline:
                timeline.wait_until(timeline.next_event)
            timeline.wait_until(min(self.next_reply, deadline))
            if self.next_reply > deadline:
                return None
        reply = replies[0]
        start, end = reply.sent, reply.sent + count
        if stop is not None:
            end = reply.data.find(stop, start, end) + 1 or end
        reply.sent = end
        if finished := end >= len(reply.data):
            replies.popleft()
        return reply.data[start:end], finished

    def take_ready(self) -> bytes:
        """The replies whose time has come."""
        ready = []
        while self.next_reply <= self._timeline.now:
            ready.append(self.replies.popleft().data)
        return b"".join(ready)

    def clear(self) -> None:
        self._unterminated = ""
        self.to_do.clear()
        self.answers.clear()
        self.replies.clear()


def _cut(unterminated: str, data: bytes, end: str) -> tuple[Sequence[str], str]:
    *messages, rest = split(unterminated + data.decode("latin-1"), end)
    return messages, rest


_cut_again = lru_cache(maxsize=512)(_cut)
