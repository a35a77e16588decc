"""What a lab's drivers, models and steps are made of. These names keep working.

A twin's are in ``benchctl.sim_instruments.kit``.
"""

from benchctl.analysis.result import determined, undetermined
from benchctl.bench.capabilities.source import PowerSupply, Reading, SmuChannel
from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.driver import Driver
from benchctl.bench.links.scpi import ScpiDriver, number
from benchctl.bench.roles.smu import Gate, Smu
from benchctl.bench.roles.supply import Supply
from benchctl.engine.context import Context
from benchctl.models.generic import Diode, Fet
from benchctl.models.model import DeviceModel
from benchctl.models.ratings import Ratings
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.step import step
from benchctl.recipe.sweep import Sweep
from benchctl.units import parse_quantity
from benchctl.vocabulary import TERMS, Flag, Term

__all__ = [
    "Context",
    "DeviceModel",
    "Diode",
    "Driver",
    "Fet",
    "Flag",
    "Gate",
    "Parameter",
    "PowerSupply",
    "Ratings",
    "Reading",
    "ScpiDriver",
    "Smu",
    "SmuChannel",
    "Supply",
    "Sweep",
    "Switch",
    "Thermometer",
    "define_quantity",
    "determined",
    "number",
    "step",
    "undetermined",
]


def define_quantity(name: str, unit: str, label: str) -> None:
    """Name a result or a column of the lab's own. Its values are in this SI unit."""
    if not (name.isascii() and name.isidentifier()):
        raise ValueError(f"name {name!a} with letters, digits and underscores alone")
    if unit and (one := parse_quantity(f"1 {unit}")).value != 1:
        raise ValueError(f"'{unit}' is not an SI unit; give '{name}' in {one.unit}")
    if (known := TERMS.setdefault(name, Term(unit, label))).unit != unit:
        raise ValueError(f"'{name}' is already a quantity in '{known.unit}'; choose another name")
