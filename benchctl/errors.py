"""Every way in which benchctl gives up, each with its exit code."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

# What reading raises where the stored values have the wrong shape.
MALFORMED = (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError)


@dataclass(frozen=True, order=True)
class Place:
    """Where something was written: a line of a file, or a command-line option (line 0)."""

    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


@dataclass(frozen=True)
class Problem:
    place: Place
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


class BenchctlError(Exception):
    """An error whose message is written for the user. ``path`` is the run file, if one exists."""

    exit_code = 3
    path: Path | None = None


class InputError(BenchctlError):
    """Bad input, or confirmation declined. Nothing was touched."""

    exit_code = 2

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems = problems

    @property
    def located(self) -> list[Problem]:
        return [problem for problem in self.problems if isinstance(problem, Problem)]


class Fault(BenchctlError):
    """The run could not go on. The bench was confirmed safe."""


class BenchFault(Fault):
    """The bench or the disk is at fault, so another device would fare no better."""


class InstrumentError(BenchFault):
    """An instrument did not answer, or did not do as it was told."""


class LinkLost(InstrumentError):
    """A time-out, a dropped connection, or an instrument found back at its defaults."""


class Refused(Fault):
    """The safety gate refused a level or an order of switching."""


class UnsafeBench(BenchctlError):
    """The bench could not be confirmed safe."""

    exit_code = 4


class Interrupted(KeyboardInterrupt):
    """A signal ended the run. Not an ``Exception``, so that no handler swallows it by accident."""

    exit_code = 130
    path: Path | None = None


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Inside, a stored value of the wrong shape is put down to ``source``."""
    try:
        yield
    except MALFORMED as error:
        cause = f"{type(error).__name__}: {error}"[:120]
        raise InputError(f"{source} is damaged ({cause}); restore it from a copy") from error


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of an error about an unknown name: the likely one, or else all of them."""
    names = sorted(known)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    if close := get_close_matches(name.lower()[:100], by_lower_case, n=1, cutoff=0.65):
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return f"choose from {', '.join(names)}" if names else "there are none to choose from"
