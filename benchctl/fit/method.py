"""How a model declares its fit: in stages, each with its curves and its unknowns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchctl.fit.measured import Measured
from benchctl.models.model import Parameters
from benchctl.models.netlist import Array
from benchctl.models.ratings import Kind

Guess = Mapping[str, Any]


@dataclass(frozen=True)
class Curve:
    """Measured points, and what a model makes of them. ``axes`` name ``x`` and ``y``.

    Deviations are relative where ``y`` is above ``floor``, and shares of ``floor`` below, where
    readings are noise. Points with one value of ``series`` are drawn as one line.
    ``x_error`` is how far all of the points may be shifted along ``x``.
    """

    title: str
    axes: tuple[str, str]
    temperature: float
    x: Array
    y: Array
    floor: Array | float
    predict: Callable[[Any], Array]
    series: Array | float = 0.0
    log_axes: str = ""
    x_error: float = 0.0

    def deviations(self, parameters: Parameters) -> Array:
        modelled = np.arcsinh(self.predict(parameters) / self.floor)
        return np.asarray(modelled - np.arcsinh(self.y / self.floor))


@dataclass(frozen=True)
class Unknown:
    """A parameter to fit. In ``traps.*.weight`` the star stands for each position.

    It is fitted as a logarithm, unless it has a ``scale``: the change that would be a large one.
    ``least_error`` is in the same terms. One that ``stays_free`` is not held for being uncertain,
    so that the errors of the others include its own.
    """

    name: str
    scale: float | None = None
    needs_temperatures: bool = False
    least_error: float = 0.0
    stays_free: bool = False
    applies: Callable[[Any], bool] = lambda _: True


@dataclass(frozen=True)
class Stage:
    """Unknowns that are fitted together. Of two that the curves confuse, the later is held.

    ``needs`` ends the sentence "measure ...". ``guess`` reads starting values off the curves.
    ``probe`` is the relative change from which slopes are taken. ``quoted_at`` are parameters
    that only say where the unknowns apply.
    """

    subject: str
    needs: str
    curves: Callable[[Measured], Sequence[Curve]]
    unknowns: Sequence[Unknown]
    guess: Callable[[Measured, Sequence[Curve], Any], Guess] = lambda *_: {}
    probe: float = 1e-4
    quoted_at: Sequence[str] = ()


@dataclass(frozen=True)
class Method:
    """``typical`` is the preset that gives what is not fitted; without it, the ratings do.

    With ``needs_geometry`` neither will do, and a model to start from must be named.
    With ``fits_partner``, a transistor's runs are fitted for the diode that freewheeled in them.
    ``spice`` gives the subcircuit's elements. ``caveat`` goes wherever the values do.
    """

    title: str
    equations: type[Parameters]
    kinds: tuple[Kind, ...]
    stages: Sequence[Stage]
    spice: Callable[[Any], list[str]] | None
    typical: str | None = None
    needs_geometry: bool = False
    fits_partner: bool = False
    assumed: Callable[[Measured], Guess] = lambda _: {}
    caveat: str = ""

    def is_of_partner(self, measured: Measured) -> bool:
        return self.fits_partner and measured.kind not in self.kinds and bool(measured.partner)
