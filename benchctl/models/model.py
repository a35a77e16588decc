"""What every device model offers, and how a device is driven."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, NamedTuple

from pydantic import Field

from benchctl.documents.quantities import Unit
from benchctl.documents.validation import Strict
from benchctl.models.netlist import Netlist
from benchctl.models.ratings import Kind, Ratings

# In a model's parameters a bare number is SI.
Factor = Annotated[float, Unit("", bare=True)]
Voltage = Annotated[float, Unit("V", bare=True)]
Resistance = Annotated[float, Unit("ohm", bare=True)]
Capacitance = Annotated[float, Unit("F", bare=True)]
Length = Annotated[float, Unit("m", bare=True)]
Doping = Annotated[float, Unit("1/m^3", bare=True)]

Rates = tuple[float, float]
"""Per second: how fast the empty part of a memory cell fills, and how fast the rest empties."""


class Drive(NamedTuple):
    """A voltage source behind a resistance, between a terminal and the source or cathode.

    ``current_limit`` is a magnitude. A current source is a drive that sits at that limit.
    """

    voltage: float
    resistance: float = 0.0
    current_limit: float = math.inf


Drives = tuple[Drive | None, Drive | None]
"""The drain's and the gate's."""


class OperatingPoint(NamedTuple):
    """At the terminals; currents flow in. A diode's anode is its drain."""

    v_ds: float
    i_d: float
    v_gs: float
    i_g: float
    drain_limited: bool
    gate_limited: bool

    @property
    def power(self) -> float:
        return self.v_ds * self.i_d + self.v_gs * self.i_g


class Parameters(Strict):
    """A model's equations are a subclass; a device is an instance of it.

    The netlist is the chip alone. The package adds ``l_series`` in the drain's or anode's lead,
    and ``c_parasitic`` from each lead to the ground of whatever holds it.

    A model with a memory has cells, each from 0 in a fresh device to 1 when full. Their weighted
    sum is its degradation: the share by which its resistance has risen.
    """

    temperatures: ClassVar[tuple[float, float]] = (0.0, math.inf)  # at which its laws hold

    r_thermal: Annotated[float, Unit("K/W", bare=True)] = Field(default=1.2, gt=0)
    c_thermal: Annotated[float, Unit("J/K", bare=True)] = Field(default=0.5 / 1.2, gt=0)
    max_pulse_energy: Annotated[float, Unit("J", bare=True)] = Field(gt=0)
    l_series: Annotated[float, Unit("H", bare=True)] = Field(default=0.0, ge=0, le=1e-3)
    c_parasitic: Capacitance = Field(default=0.0, ge=0, le=1e-6)

    @abstractmethod
    def netlist(self, temperature: float) -> Netlist:
        """A fresh device's."""

    @property
    def memory_weights(self) -> Sequence[float]:
        return ()

    def memory_rates(self, point: OperatingPoint, temperature: float) -> Sequence[Rates]:
        return ()

    def degraded_netlist(self, temperature: float, degradation: float) -> Netlist:
        return self.netlist(temperature)


class ChipWiring(NamedTuple):
    """The matrices of a device's paralleled chips, as ``Parallel`` takes them."""

    resistance: Sequence[Sequence[float]] | None = None
    inductance: Sequence[Sequence[float]] | None = None


@dataclass(frozen=True)
class DeviceModel:
    """``v_gs_off`` blocks a transistor at every temperature that it is rated for."""

    description: str
    kind: Kind
    ratings: Ratings
    v_gs_off: float | None
    parameters: Parameters
    wiring: ChipWiring = field(default=ChipWiring(), kw_only=True)
