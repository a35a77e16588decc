"""Automates a power-semiconductor test bench."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

from benchctl.errors import BenchctlError, Fault, InputError, Interrupted, UnsafeBench

if TYPE_CHECKING:
    from benchctl.api import resume, run
    from benchctl.store.reader import Run, open_run

# An editable install keeps drivers/, sequences/ and the rest outside this folder.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "BenchctlError",
    "Fault",
    "InputError",
    "Interrupted",
    "Run",
    "UnsafeBench",
    "open_run",
    "resume",
    "run",
]

# Loaded on first use, so that `benchctl --help` does not wait for NumPy.
_HOMES = {
    "resume": "benchctl.api",
    "run": "benchctl.api",
    "Run": "benchctl.store.reader",
    "open_run": "benchctl.store.reader",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'benchctl' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
