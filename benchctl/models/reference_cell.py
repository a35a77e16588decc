"""The circuit in which the bipolar models are checked and shown."""

from typing import NamedTuple

import numpy as np

from benchctl.models.devices.de_maglie import PRESETS
from benchctl.models.model import DeviceModel
from benchctl.models.netlist import Array
from benchctl.models.parallel import Parallel
from benchctl.models.switching_cell import Cell

IGBT, DIODE = PRESETS["si_igbt_3300v"], PRESETS["si_pin_diode_3300v"]
V_BUS, CURRENT = 1800.0, 75.0

_START, _PAUSE, _SECOND_PULSE, _EDGE = 1e-7, 15e-6, 5e-6, 1e-8


class Shot(NamedTuple):
    """``simulate``'s arguments."""

    cell: Cell
    v_bus: float
    gate_times: Array
    gate_volts: Array
    duration: float

    @property
    def turn_off(self) -> float:
        return float(self.gate_times[2])

    @property
    def turn_on(self) -> float:
        return float(self.gate_times[4])


def reference_cell(
    switch: DeviceModel | Parallel = IGBT,
    freewheel: DeviceModel = DIODE,
    temperature: float = 300.0,
    gate_resistance: float = 20.0,
    impedance: float = V_BUS / CURRENT,
) -> Cell:
    """The load and the loop are in proportion to ``impedance``: the voltage over the current."""
    scale = impedance * CURRENT / V_BUS
    return Cell(
        switch,
        freewheel,
        inductance=700e-6 * scale,
        bus_capacitance=1.0,
        loop_inductance=0.2e-6 * scale,
        loop_resistance=0.0,
        damped_inductance=0.8e-6 * scale,
        damping_resistance=100 * scale,
        source_inductance=10e-9 * min(scale, 1),
        gate_resistance=gate_resistance,
        switch_temperature=temperature,
        freewheel_temperature=temperature,
    )


def double_pulse(cell: Cell, v_bus: float = V_BUS, current: float = CURRENT) -> Shot:
    """It ends with the second pulse still on."""
    edges = np.cumsum([_START, cell.inductance * current / v_bus, _PAUSE])
    times, volts = np.ravel([edges, edges + _EDGE], "F"), np.resize([-15.0, 15, 15, -15], 6)
    return Shot(cell, v_bus, times, volts, edges[-1] + _SECOND_PULSE)
