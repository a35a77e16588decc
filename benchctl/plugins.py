"""Finds drivers, twins, models, sequences and recipes: ours and a lab's alike.

An entry point in the group ``benchctl.KIND`` names a package. The files in it are its items.
"""

from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any, Literal, TypeVar

Kind = Literal["drivers", "sim_instruments", "models", "sequences", "recipes"]
T = TypeVar("T")


@cache
def _packages(kind: Kind) -> list[ModuleType]:
    # Ours come first, so that a lab's item of the same name replaces ours.
    found = sorted(entry_points(group=f"benchctl.{kind}"), key=lambda e: e.name != "benchctl")
    return [entry.load() for entry in found]


@cache
def module_names(kind: Kind) -> dict[str, str]:
    """Each item's name and the module that holds it. Nothing is imported yet."""
    return {
        module.name: f"{package.__name__}.{module.name}"
        for package in _packages(kind)
        for module in iter_modules(package.__path__)
        if not module.name.startswith("_")
    }


def modules(kind: Kind) -> list[ModuleType]:
    return [import_module(name) for name in module_names(kind).values()]


def load_class(kind: Kind, name: str, base: type[T]) -> type[T]:
    """The one subclass of ``base`` that the module of this name defines."""
    module = import_module(module_names(kind)[name])
    (found,) = (
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, base)
        if value.__module__ == module.__name__
    )
    return found


def yaml_files(kind: Kind, folder: str = "") -> dict[str, Path]:
    return {
        path.stem: path
        for package in _packages(kind)
        for root in package.__path__
        for path in sorted(Path(root, folder).glob("*.yaml"))
    }


def twin_class() -> Any:
    return next(iter(entry_points(group="benchctl.twin"))).load()
