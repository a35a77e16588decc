"""A run as its user sees it. Everything goes to standard error."""

import inspect
import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from benchctl.bench.operator import Operator, Prompt
from benchctl.clock import Clock
from benchctl.engine.progress import Progress
from benchctl.engine.sitting import Forecast
from benchctl.errors import Fault
from benchctl.recipe.plan import Plan
from benchctl.units import format_duration, format_quantity

if TYPE_CHECKING:
    from rich.live import Live

_REFRESH = 0.25
_LINE_GAP = (2.0, 60.0)  # in a pipe: the least between two lines, and the most


class Terminal:
    """Progress is drawn by a thread of its own, so a blocked terminal holds up no heater loop."""

    def __init__(self) -> None:
        self._live: Live | None = None
        self._asking = False

    def say(self, text: str) -> None:
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)

    def show_forecast(self, plan: Plan, forecast: Forecast) -> None:
        peaks = forecast.peaks
        rows = {
            "peak voltage": format_quantity(peaks.voltage, "V"),
            "peak current": format_quantity(peaks.current, "A", 3),
            "peak temperature": format_quantity(peaks.temperature, "K", 3),
            "duration": format_duration(forecast.duration),
            "file size": f"{forecast.file_size / 1e6:.2f} MB",
        }
        if forecast.done:
            rows["of which remains"] = format_duration(forecast.duration - forecast.done)
            rows["file size"] = rows.pop("file size")
        if forecast.waived:
            rows["ratings waived"] = ", ".join(forecast.waived)
        path = plan.bench.document.path
        bench = "the bench that the run stored" if path == Path("bench/written") else path
        self.say(f"{plan.title}: device {plan.sample.id} on {bench}")
        self.say("From a dry run of the same plan:")
        self.say("\n".join(f"  {name:<18}{value}" for name, value in rows.items()))

    def confirm(self, clock: Clock) -> bool:
        answer = self.read_answer("Run it on the real bench? [y/N]", clock)
        return (answer or "").strip().lower() in ("y", "yes")

    def operator(self, clock: Clock) -> Operator:
        return _Person(self, clock)

    def read_answer(self, question: str, clock: Clock) -> str | None:
        """None if the input has ended. The clock's periodic work goes on meanwhile."""
        answers: list[str | None] = []

        def ask() -> None:
            if self._live:
                self._live.stop()
            _discard_typed_ahead()
            self.say(question)
            answers.append(_read_line())

        self._asking = True
        threading.Thread(target=ask, daemon=True).start()
        try:
            while not answers:
                clock.sleep(0.05)
        finally:
            self._asking = False
        return answers[0]

    @contextmanager
    def following(self, activity: str, progress: Progress) -> Iterator[None]:
        done = threading.Event()
        show = self._draw_bar if _is_terminal(sys.stderr) else self._print_lines
        thread = threading.Thread(target=show, args=(activity, progress, done), daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(timeout=2)

    def _draw_bar(self, activity: str, progress: Progress, done: threading.Event) -> None:
        if done.wait(_REFRESH):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        if not console.is_interactive:
            self._print_lines(activity, progress, done)
            return
        self._live = live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        )
        with suppress(OSError):
            while not done.wait(_REFRESH):
                if not self._asking:
                    row = Table.grid(padding=(0, 1))
                    bar = ProgressBar(1.0, progress.fraction, width=min(20, console.width // 6))
                    row.add_row(activity, bar, _how_far(progress))
                    rows = Table.grid()
                    rows.add_row(row)
                    rows.add_row(Text(progress.label, "dim", overflow="ellipsis", no_wrap=True))
                    live.start()
                    live.update(rows, refresh=True)
            live.stop()

    def _print_lines(self, activity: str, progress: Progress, done: threading.Event) -> None:
        said, said_at = None, time.monotonic() - _LINE_GAP[0]
        while not done.wait(_REFRESH):
            gap = _LINE_GAP[progress.label == said]
            if time.monotonic() - said_at >= gap and not self._asking:
                said, said_at = progress.label, time.monotonic()
                self.say(f"{activity} {_how_far(progress)}: {said}")


class _Person:
    def __init__(self, terminal: Terminal, clock: Clock) -> None:
        self._terminal = terminal
        self._clock = clock

    def ask(self, prompt: Prompt) -> None:
        question = f"\n{prompt.text}\nPress Enter when that is done and your hands are clear."
        answer = self._terminal.read_answer(question, self._clock)
        # A "y" from a pipe is meant for some other question, as from `yes`.
        if answer is None or (answer.strip() and not sys.stdin.isatty()):
            raise Fault("nobody is there to answer the prompt; run this from a terminal")


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _how_far(progress: Progress) -> str:
    left = progress.time_left
    share = f"{progress.fraction:.0%}"
    return f"{share}, {format_duration(math.ceil(left))} left" if left else share


def _read_line() -> str | None:
    # A thread that waits in buffered input would abort the interpreter at exit. A notebook has
    # an input() of its own.
    raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
    with suppress(EOFError, OSError, RuntimeError, ValueError):
        if raw is None or not inspect.isbuiltin(input):
            return input()
        return bytes(raw.readline()).decode(errors="replace") or None
    return None


def _discard_typed_ahead() -> None:
    """An Enter from an hour ago must not say that the fixture is clear."""
    if sys.stdin is None or not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
