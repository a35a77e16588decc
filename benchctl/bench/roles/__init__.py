"""What steps talk to. Every level passes the safety gate on its way to a driver."""

from typing import Any

from benchctl.bench.roles.curve_tracer import CurveTracer
from benchctl.bench.roles.heater import Heater
from benchctl.bench.roles.role import Role
from benchctl.bench.roles.smu import Gate, Smu
from benchctl.bench.roles.supply import Supply

HEATER = "heater"
# By the names that a setup gives them. The name says how the instrument is wired.
ROLES: dict[str, type[Role[Any]]] = {
    "curve_tracer": CurveTracer,
    "gate": Gate,
    "smu": Smu,
    "supply": Supply,
}

__all__ = ["HEATER", "ROLES", "CurveTracer", "Gate", "Heater", "Smu", "Supply"]
