"""A figure recovered from measured data."""

from collections.abc import Mapping
from dataclasses import dataclass, field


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
