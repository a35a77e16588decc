"""Finds what a report is about, writes its page, and keeps that current."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from benchctl import batch
from benchctl.campaign.folder import Folder, find_state
from benchctl.clock import Clock, RealTime
from benchctl.errors import InputError
from benchctl.report.account import Account, account_of
from benchctl.report.campaign_page import campaign_page
from benchctl.report.run_page import run_page
from benchctl.store.naming import holds_a_run, journal_path, portable
from benchctl.store.output import write_whole
from benchctl.store.reader import is_alive

_SIGNATURE = b'<meta name="generator" content="benchctl'
_PERIOD = 2.0
_REST_PER_WORK = 4  # the computer has a bench to run
_WAIT_FOR_START = 30.0


@dataclass(frozen=True)
class Report:
    paths: Sequence[Path]
    against: Path | None = None
    scheduler: str | None = None

    def write(self, out: Path | None, say: Callable[[str], None]) -> None:
        out = self._destination(out)
        verb = "Replaced" if out.exists() else "Wrote"
        page, runs = self._compose(refresh=None)
        _save(page, out)
        say(f"{verb} {out}")
        runs.raise_failures()

    def watch(self, out: Path | None, say: Callable[[str], None]) -> None:
        """Writes the page as the run grows, and a last time once no process is behind it."""
        clock = Clock(RealTime())
        if not self._has_begun():
            say(f"Waiting up to {_WAIT_FOR_START:g} s for the run to begin")
            clock.wait_until(self._has_begun, _WAIT_FOR_START, _PERIOD / 10)
        out, seen, rest = self._destination(out), None, _PERIOD
        while self._is_live():
            if (progress := self._progress()) != seen:
                began = clock.now()
                page, _ = self._compose(refresh=math.ceil(rest))
                try:
                    _save(page, out)
                except InputError:  # Windows refuses while a browser reads it; next time will do.
                    if seen is None:
                        raise
                else:
                    if seen is None:
                        say(f"Keeping {out} current until the run ends; open it in a browser")
                    seen = progress
                rest = max(_PERIOD, _REST_PER_WORK * (clock.now() - began))
            clock.wait_until(lambda: not self._is_live(), rest, _PERIOD / 4)
        self.write(out, say)

    @property
    def _folder(self) -> Path | None:
        return self.paths[0] if len(self.paths) == 1 and self.paths[0].is_dir() else None

    def _files(self) -> list[Path]:
        return batch.expand(self.paths, {".h5"})

    def _is_single(self) -> bool:
        return not self._folder and len(self._files()) == 1

    def _has_begun(self) -> bool:
        with suppress(InputError):
            return all(map(holds_a_run, self._files()))
        return False

    def _is_live(self) -> bool:
        is_campaign_live = self._folder is not None and Folder(self._folder).is_held()
        return is_campaign_live or any(map(is_alive, self._files()))

    def _progress(self) -> object:
        files = [own for path in self._files() for own in (path, journal_path(path))]
        marks = []
        for path in [*files, *([Folder(self._folder).summary] if self._folder else [])]:
            with suppress(OSError):
                marks.append((path, (status := path.stat()).st_size, status.st_mtime_ns))
        return marks

    def _destination(self, out: Path | None) -> Path:
        if out is None and self._is_single():
            run = self._files()[0]
            against = f"-against-{portable(self.against.stem)}" if self.against else ""
            out = run.with_name(f"{run.stem}{against}.html")
        out = out or (self._folder or Path()) / "report.html"
        if out.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--out: a report is a web page; end the name {out} in .html")
        if os.path.lexists(out) and not _is_report(out):
            raise InputError(f"{out} exists and is not a benchctl report; choose another --out")
        return out

    def _compose(self, refresh: int | None) -> tuple[str, batch.Batch[Account]]:
        if self._is_single():
            account = account_of(self._files()[0])
            other = account_of(self.against) if self.against else None
            return run_page(account, other, refresh), batch.Batch()
        if self.against:
            raise InputError("--against compares two runs; give one run file before it")
        runs = batch.map_files(account_of, self._files(), self.scheduler)
        if not runs.done:
            runs.raise_failures()
        title = f"Runs in {self._folder.resolve().name}" if self._folder else "Runs compared"
        state = Folder(self._folder).look() if self._folder else None
        return campaign_page(title, runs, state, self.scheduler, refresh), runs


def located(path: Path) -> Path:
    """A campaign's file or name stands for its folder, as it does in ``campaign status``."""
    if path.suffix.lower() == ".json" and path.stem == "campaign":
        return path.parent
    if path.suffix.lower() in (".yaml", ".yml"):
        with suppress(InputError):
            return find_state(str(path), None)[0]
        raise InputError(f"{path} is no campaign that has run here; give a run file or a folder")
    with suppress(InputError):
        if not path.suffix and not path.exists():
            return find_state(str(path), None)[0]
    return path


def _is_report(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return _SIGNATURE in file.read(1024)
    return False


def _save(page: str, out: Path) -> None:
    write_whole(out, page.encode(errors="backslashreplace"))
