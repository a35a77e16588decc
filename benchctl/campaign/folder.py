"""A campaign's folder: its runs, its state and its summary."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from benchctl.campaign.loading import Job
from benchctl.campaign.state import FORMAT, State
from benchctl.campaign.summary import summary
from benchctl.documents.reading import read_document
from benchctl.documents.validation import Problems
from benchctl.engine.aftermath import aftermath
from benchctl.errors import Fault, InputError
from benchctl.store.naming import holds_a_run, in_any_script, lock_path, numbered, portable
from benchctl.store.reader import is_alive, open_run

_STATE = "campaign.json"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.summary = path / "summary.txt"
        self._state = path / _STATE
        self._claim = path / "campaign"  # locked as a run is, and between its runs too

    @classmethod
    def default(cls, campaign: Path, rehearsal: bool, jobs: Iterable[Job] = ()) -> "Folder":
        """One that has only the ASCII of the campaign's name serves, if it holds that campaign."""
        ending = "rehearsal" if rehearsal else "runs"
        whole, in_ascii = (
            cls(Path(f"{spelt(campaign.stem)}-{ending}")) for spelt in (in_any_script, portable)
        )
        if whole.path == in_ascii.path or whole.load():
            return whole
        state = in_ascii.load()
        return in_ascii if state and _is_of(state, campaign, jobs) else whole

    @contextmanager
    def held(self) -> Iterator[None]:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            # The wait outlasts a look by `campaign status`.
            lock = FileLock(lock_path(self._claim)).acquire(timeout=1)
        except Timeout:
            raise InputError(
                f"a campaign is already running in {self.path}; `benchctl campaign status` shows it"
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be the campaign's folder: {error.strerror}; "
                "choose another with --out"
            ) from None
        with lock:
            yield

    def is_held(self) -> bool:
        return is_alive(self._claim)

    def load(self) -> State | None:
        states = []
        for path in [*_spares(self._state), self._state]:
            with suppress(FileNotFoundError, NotADirectoryError):
                states.append(_read_state(path))
        return max(states, key=lambda state: state.revision, default=None)

    def look(self) -> State | None:
        """The state for an onlooker, who must not take a dead campaign for a live one."""
        alive, state = self.is_held(), self.load()
        if state and state.status == "running" and not alive:
            state.status, state.reason = "interrupted", "its process ended without finishing"
            self._add_aftermath(state)
        return state

    def save(self, state: State) -> None:
        state.revision += 1
        try:
            _replace(self._state, state.model_dump_json(indent=1))
            _replace(self.summary, summary(state))
        except OSError as error:
            raise Fault(f"the campaign cannot write to {self.path}: {error.strerror}") from None

    def new_run_name(self, state: State, device: str, recipe: str) -> str:
        """Unused, even where capitals make no difference."""
        taken = {record.file.lower() for record in state.runs if record.file}
        return next(
            path.name
            for path in numbered(self.path / f"{portable(device)}_{portable(recipe)}.h5")
            if not (path.name.lower() in taken or holds_a_run(path))
        )

    def _add_aftermath(self, state: State) -> None:
        for record in state.runs:
            with suppress(InputError):  # it may have died before the run had a file
                path = self.path / str(record.file)
                if record.status == "unfinished" and (after := aftermath(open_run(path))):
                    state.reason = f"{state.reason}\n{after.safety_note}"
                    if after.safety == "bench_in_doubt":
                        state.status = "bench_in_doubt"


def find_state(campaign: str | None, out: Path | None) -> tuple[Path, State]:
    """Given a campaign, its real runs come before its rehearsal."""
    if out is not None:
        folders = [Folder(out)]
    elif campaign is None:
        folders = [Folder(own.parent) for own in sorted(Path().glob(f"*/{_STATE}"))]
        if len(folders) > 1:
            names = ", ".join(str(own.path) for own in folders)
            raise InputError(f"several campaigns have a folder here; name one of {names}")
        folders.insert(0, Folder(Path()))
    else:
        usual = (Folder.default(Path(campaign), rehearsal) for rehearsal in (False, True))
        folders = [Folder(Path(campaign)), *usual]
    for folder in folders:
        if state := folder.look():
            return folder.path, state
    places = " or ".join(str(own.path.absolute()) for own in folders[-2:])
    raise InputError(f"no campaign has run in {places}; give its folder with --out")


def _is_of(state: State, campaign: Path, jobs: Iterable[Job]) -> bool:
    """A written title may have been edited since, and then the runs show whose state it is."""
    if not (title := _written_title(campaign)):
        return state.title == campaign.stem
    begun = {own.fingerprint for own in state.runs if own.file}
    return state.title == title or any(job.fingerprint in begun for job in jobs)


def _written_title(campaign: Path) -> str:
    for suffix in ("", ".yaml", ".yml"):
        with suppress(InputError):
            return str(read_document(Path(f"{campaign}{suffix}"), Problems()).root.get("title", ""))
    return ""


def _read_state(path: Path) -> State:
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise InputError(f"{path} was written by a newer benchctl; upgrade to read it")
        state = State.model_validate({"simulated": stored["rehearsal"], **stored})
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged, or is not a campaign's state; restore it, or choose another --out"
        ) from None
    if "simulated" not in stored:  # where a state does not say, its runs do
        for file in filter(None, (own.file for own in state.runs)):
            with suppress(InputError):
                state.simulated = state.rehearsal or open_run(path.parent / file).simulated
                break
    return state


def _replace(path: Path, text: str) -> None:
    """Windows refuses to replace a file that a viewer holds, so a spare name stands in."""
    draft = path.with_name(f"{path.name}.draft")
    with draft.open("w", encoding="utf-8") as file:
        file.write(f"{text}\n")
        file.flush()
        os.fsync(file.fileno())
    spares = _spares(path)
    for target in (path, *spares):
        with suppress(PermissionError):
            draft.replace(target)
            break
    else:
        names = numbered(path.with_stem(f"{path.stem}-latest"))
        target = draft.replace(next(name for name in names if name not in spares))
    for spare in set(spares) - {target}:
        with suppress(OSError):
            spare.unlink()


def _spares(path: Path) -> list[Path]:
    return sorted(path.parent.glob(f"{path.stem}-latest*{path.suffix}"))
