"""A figure recovered from measured data."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from benchctl.vocabulary import TERMS

# What follows this in a method is shown beside the value.
NOTE = "; note: "


@dataclass(frozen=True)
class Result:
    """``value`` is SI, or ``None`` with a ``reason``. ``conditions`` are set-points."""

    name: str
    value: float | None
    unit: str
    method: str
    stderr: float | None = None
    reason: str | None = None
    conditions: Mapping[str, float | str] = field(default_factory=dict)


def determined(name: str, method: str, value: float, stderr: float | None = None) -> Result:
    error = None if stderr is None else float(stderr)
    return Result(name, float(value), TERMS[name].unit, method, error)


def undetermined(name: str, method: str, reason: str) -> Result:
    return Result(name, None, TERMS[name].unit, method, reason=reason)
