"""Finds drivers, twins, models, sequences and recipes: ours and a lab's alike.

An entry point in the group ``benchctl.KIND`` names a package, and a plug-in folder holds a folder
named KIND. The files in either are its items. Ours come first, then other packages', then those of
the folders in use, and an item replaces any earlier one of its name.
"""

import hashlib
import inspect
import os
import sys
import traceback
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from importlib.util import module_from_spec
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any, Literal, TypeVar, get_args

from benchctl.errors import BenchctlError, InputError, Place, Problem

Kind = Literal["drivers", "sim_instruments", "models", "sequences", "recipes"]
KINDS: tuple[Kind, ...] = get_args(Kind)
VARIABLE = "BENCHCTL_PLUGINS"
T = TypeVar("T")


@dataclass
class _Package:
    """One origin's items of one kind. ``modules`` are those imported so far, or their mistakes."""

    kind: Kind
    name: str
    roots: list[Path]
    broken: Problem | None = None
    modules: dict[str, ModuleType | Problem] = field(default_factory=dict)

    def __post_init__(self) -> None:
        found = iter_modules(map(str, self.roots))
        self.items = [own.name for own in found if not own.name.startswith(("_", "."))]

    def place(self, item: str, line: int = 1) -> Place:
        files = (root / name for root in self.roots for name in (f"{item}.py", item))
        return Place(str(next(filter(os.path.exists, files), item)), line)

    def load(self, item: str) -> ModuleType | Problem:
        if item not in self.modules:
            try:
                self.modules[item] = module = import_module(f"{self.name}.{item}")
                if self.kind == "models" and not isinstance(getattr(module, "PRESETS", None), dict):
                    raise TypeError("a file of models must define the dictionary PRESETS")
            except (Exception, SystemExit) as error:
                self.modules[item] = _located(error, self.roots, self.place(item))
        return self.modules[item]


class _Folder:
    """It is imported under a name that follows from its place and contents, never by sys.path."""

    def __init__(self, path: Path) -> None:
        self.hashes = {
            file.relative_to(path).as_posix(): hashlib.sha256(_bytes_of(file)).hexdigest()
            for kind in KINDS
            for file in sorted((path / kind).rglob("*"))
            if file.suffix in (".py", ".yaml", ".yml")
        }
        name = f"_benchctl_{hashlib.sha256(ascii((path, self.hashes)).encode()).hexdigest()[:16]}"
        if name not in sys.modules:
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(path)]
            sys.modules[name] = module_from_spec(spec)
            invalidate_caches()
        self.packages = {kind: _Package(kind, f"{name}.{kind}", [path / kind]) for kind in KINDS}


_read: dict[Path, _Folder] = {}
_of_bench: list[Path] = []


def use(folders: Iterable[str | Path]) -> None:
    """Put one bench's folders in the place of the last one's.

    A folder that has been read is not read again, so a guardian outlasts changes to its files.
    """
    _of_bench[:] = map(Path, folders)


def read_folders(named: Mapping[Path, Place]) -> list[Problem]:
    """Use these and the environment's as they are now, running nothing. Returns what is missing."""
    places = dict.fromkeys(from_environment(), Place(VARIABLE))
    places |= {_absolute(path): place for path, place in named.items()}
    _read.update({path: _Folder(path) for path in places})
    use(map(_absolute, named))
    wanted = f"name a folder that holds any of {', '.join(f'{kind}/' for kind in KINDS)}"
    return [
        Problem(place, f"there are no plug-ins in {path}; {wanted}")
        for path, place in places.items()
        if not any(map(os.path.isdir, (path / kind for kind in KINDS)))
    ]


def from_environment() -> list[Path]:
    named = os.environ.get(VARIABLE, "").split(os.pathsep)
    return [_absolute(Path(own)) for own in named if own]


def folders() -> list[Path]:
    return [*(own for own in from_environment() if own not in _of_bench), *_of_bench]


def module_names(kind: Kind) -> dict[str, str]:
    """Each item's name and the module that holds it. Nothing is imported yet."""
    return {item: f"{package.name}.{item}" for item, package in _items(kind).items()}


def modules(kind: Kind, defining: str | None = None) -> list[ModuleType]:
    """Those that can be imported. ``broken`` has the others.

    ``defining`` spares the import of our own files that do not spell that name out.
    """
    return [own for own in _load(kind, defining) if isinstance(own, ModuleType)]


def broken(kind: Kind, defining: str | None = None) -> list[Problem]:
    mistakes = (own for own in _load(kind, defining) if isinstance(own, Problem))
    return [*broken_packages(kind), *mistakes]


def broken_packages(kind: Kind) -> list[Problem]:
    return [package.broken for package in _packages(kind) if package.broken]


def refuse_if_broken(kind: Kind, name: str, known: Container[str]) -> None:
    """Raise if a file that cannot be imported may define this name, or replace ours."""
    suspects = broken(kind, name if name in known else None)
    if name in known:
        suspects = [own for own in suspects if _may_define(_bytes_of(Path(own.place.file)), name)]
    if suspects:
        raise InputError(*suspects)


def load_class(kind: Kind, name: str, base: type[T]) -> type[T]:
    """The one subclass of ``base`` that the module of this name defines."""
    package = _items(kind)[name]
    if isinstance(module := package.load(name), Problem):
        raise InputError(module)
    found = {
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, base)
        if value.__module__ == module.__name__
    }
    if len(found) != 1:
        message = f"this file must define one subclass of {base.__name__}, and has {len(found)}"
        raise InputError(Problem(package.place(name), message))
    (own,) = found
    declared = (key for key, hint in base.__annotations__.items() if "ClassVar" in str(hint))
    unset = [key for key in declared if not hasattr(own, key)]
    if lacking := sorted([*unset, *getattr(own, "__abstractmethods__", ())]):
        place = package.place(name, inspect.getsourcelines(own)[1])
        raise InputError(Problem(place, f"{own.__name__} must define {', '.join(lacking)}"))
    return own


@contextmanager
def blaming(kind: Kind, name: str) -> Iterator[None]:
    """An accident within, as in an item's constructor, is a mistake on a line of that item."""
    try:
        yield
    except BenchctlError:
        raise
    except Exception as error:
        package = _items(kind)[name]
        raise InputError(_located(error, package.roots, package.place(name))) from error


def shipped(kind: Kind, file: str) -> Path:
    """Ours, whatever the plug-ins hold."""
    return _installed(kind)[0].roots[0] / file


def yaml_files(kind: Kind, folder: str = "") -> dict[str, Path]:
    return {
        path.stem: path
        for package in _packages(kind)
        for root in package.roots
        for path in sorted((root / folder).glob("[!.]*.y*ml"))
    }


def twin_class() -> Any:
    return next(iter(_entry_points().select(group="benchctl.twin"))).load()


def provenance() -> list[dict[str, Any]]:
    """Each package of a lab's with its version, and each folder with its files' SHA-256."""
    owners = (entry.dist for kind in KINDS for entry in _entries(kind) if entry.name != "benchctl")
    versions = {own.name: own.version for own in owners if own}
    packages = [{"package": name, "version": version} for name, version in versions.items()]
    return [*packages, *[{"folder": str(own), "sha256": _folder(own).hashes} for own in folders()]]


def _load(kind: Kind, defining: str | None) -> Iterator[ModuleType | Problem]:
    ours, *theirs = _packages(kind)
    yield from map(ours.load, ours.items if defining is None else _ours_defining(kind, defining))
    yield from (package.load(item) for package in theirs for item in package.items)


@cache
def _ours_defining(kind: Kind, name: str) -> list[str]:
    ours = _installed(kind)[0]
    texts = {item: _bytes_of(ours.roots[0] / f"{item}.py") for item in ours.items}
    return [item for item, text in texts.items() if _may_define(text, name)]


def _may_define(source: bytes, name: str) -> bool:
    spelt = name.encode(errors="replace")
    return any(form % spelt in source for form in (b"def %s", b'"%s"', b"'%s'"))


def _items(kind: Kind) -> dict[str, _Package]:
    return {item: package for package in _packages(kind) for item in package.items}


def _packages(kind: Kind) -> list[_Package]:
    return [*_installed(kind), *(_folder(path).packages[kind] for path in folders())]


def _folder(path: Path) -> _Folder:
    if path not in _read:
        _read[path] = _Folder(path)
    return _read[path]


@cache
def _entry_points() -> EntryPoints:
    """Looking for them reads every installed package."""
    found = entry_points()
    groups = (group for group in found.groups if group.startswith("benchctl."))
    return EntryPoints(entry for group in groups for entry in found.select(group=group))


def _entries(kind: Kind) -> list[EntryPoint]:
    found = _entry_points().select(group=f"benchctl.{kind}")
    return sorted(found, key=lambda own: own.name != "benchctl")


@cache
def _installed(kind: Kind) -> list[_Package]:
    def package(entry: EntryPoint) -> _Package:
        try:
            return _Package(kind, entry.module, list(map(Path, entry.load().__path__)))
        except (Exception, SystemExit) as error:
            place = Place(f"the entry point '{entry.name} = {entry.value}' in {entry.group}")
            top = entry.module.partition(".")[0]
            roots = [Path(folder, top) for folder in sys.path]
            return _Package(kind, entry.module, [], _located(error, roots, place))

    return list(map(package, _entries(kind)))


def _located(error: BaseException, roots: list[Path], place: Place) -> Problem:
    """At the innermost line that lies within the roots."""
    detail = str(error)
    for frame in traceback.extract_tb(error.__traceback__):
        if any(map(Path(frame.filename).is_relative_to, roots)):
            place = Place(frame.filename, frame.lineno or 0)
    if isinstance(error, SyntaxError) and error.filename:
        place, detail = Place(error.filename, error.lineno or 0), error.msg
    cause = " ".join(f"{type(error).__name__}: {detail}".split())
    return Problem(place, f"this plug-in cannot be loaded: {cause}")


def _absolute(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _bytes_of(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError:
        return b""
