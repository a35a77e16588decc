"""A figure recovered from measured data."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from benchctl.vocabulary import TERMS

# What follows this in a method is shown beside the value.
NOTE = "; note: "
ResultRow = Mapping[str, Any]  # what ``Result.to_dict`` gives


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

    def to_dict(self) -> dict[str, Any]:
        """As every command's ``--json`` gives it."""
        return {
            "name": self.name,
            "value": self.value,
            "unit": self.unit,
            "stderr": self.stderr,
            "method": self.method,
            **({"reason": self.reason} if self.reason else {}),
            "conditions": dict(self.conditions),
        }

    def finite(self) -> "Result":
        """No file, monitor or criterion is given an infinity or a NaN."""
        if self.value is not None and not math.isfinite(self.value):
            reason = self.reason or "not a finite number"
            return replace(self, value=None, stderr=None, reason=reason)
        return self if math.isfinite(self.stderr or 0) else replace(self, stderr=None)

    def reworded(self, reword: Callable[[str], str]) -> "Result":
        """With other names for the terminals. Its own name is the same for every device."""
        return replace(
            self,
            method=reword(self.method),
            reason=self.reason and reword(self.reason),
            conditions={reword(name): value for name, value in self.conditions.items()},
        )


def determined(name: str, method: str, value: float, stderr: float | None = None) -> Result:
    error = None if stderr is None else float(stderr)
    return Result(name, float(value), TERMS[name].unit, method, error)


def undetermined(name: str, method: str, reason: str) -> Result:
    return Result(name, None, TERMS[name].unit, method, reason=reason)
