"""A bipolar chip as it loses its plasma: an IGBT's turn-off, or a diode's recovery."""

from dataclasses import dataclass, replace

import numpy as np

from benchctl.errors import InputError
from benchctl.models import silicon
from benchctl.models.devices.de_maglie import PRESETS, TEMPERATURES, Igbt, PinDiode
from benchctl.models.materials import AMBIENT
from benchctl.models.model import DeviceModel
from benchctl.models.netlist import Array
from benchctl.models.reference_cell import CURRENT, DIODE, IGBT, double_pulse, reference_cell
from benchctl.models.switching_cell import simulate
from benchctl.units import format_quantity

# Of the charge that was stored at the gate's edge.
_SHARES_LEFT = (0.9, 0.75, 0.6, 0.45, 0.3, 0.15, 0.05)
_LIFETIMES = 6
# Fewer give the same waveforms, but a profile that ripples behind a fast edge.
_FEWEST_HARMONICS = 48
_LOWEST_VOLTAGE, _LOWEST_CURRENT_SHARE = 50.0, 0.01
_OTHER_CHIP_BLOCKS = 3300.0
_GROW_WITH_CURRENT = ("area", "channel_width", "c_gate_emitter")


@dataclass(frozen=True)
class Event:
    """Times count from the gate's edge. ``densities`` has a row for each of ``instants``."""

    v_bus: float
    temperature: float
    time: Array
    voltage: Array
    current: Array
    charge: Array
    instants: Array
    depths: Array
    densities: Array


def plasma_event(
    model: DeviceModel,
    voltage: float | None = None,
    current: float | None = None,
    temperature: float = AMBIENT,
) -> Event:
    """In the reference cell. Unless told, at half the rated voltage and the rated current."""
    if not isinstance(chip := model.parameters, Igbt | PinDiode):
        raise InputError(
            f"this model stores no plasma: {model.description}; choose one of "
            f"{', '.join(PRESETS)}, or a device file with their equations"
        )
    voltage, current = _level(model, voltage, current, temperature)
    harmonics = max(chip.harmonics, _FEWEST_HARMONICS)
    model = replace(model, parameters=chip.model_copy(update={"harmonics": harmonics}))
    is_diode, size = model.kind == "diode", current / CURRENT
    pair = (_resized(IGBT, size), model) if is_diode else (model, _resized(DIODE, size))
    cell = reference_cell(*pair, temperature, 20 / size if is_diode else 20, voltage / current)
    shot = double_pulse(cell, voltage, current)
    edge, corners = (shot.turn_on, 6) if is_diode else (shot.turn_off, 4)
    span = max(10e-6, _LIFETIMES * silicon.lifetime(chip.lifetime, temperature))
    waves = simulate(
        cell, voltage, shot.gate_times[:corners], shot.gate_volts[:corners], edge + span
    )

    plasma = waves.freewheel_plasma if is_diode else waves.chips[0].plasma
    assert plasma
    time, charge = waves.time - edge, plasma.charge
    lost = np.maximum.accumulate(1 - charge[time >= 0] / np.interp(0, time, charge))
    instants = np.interp(1 - np.array(_SHARES_LEFT), lost, time[time >= 0])
    end = min(1.5 * instants[-1], span)
    own = (waves.v_diode, waves.i_diode) if is_diode else (waves.v_switch, waves.i_switch)
    half_risen = time[np.argmax((time > 0) & (own[0] > voltage / 2))]
    marked = np.unique([0.0, *instants, np.clip(half_risen, 0, end)])
    lead = -0.08 * end
    shown = np.concatenate([[lead], time[(time > lead) & (time < end)], [end]])
    volts, amperes, coulombs = (np.interp(shown, time, trace) for trace in (*own, charge))
    depths, densities = plasma.profile(edge + marked, 400)
    return Event(voltage, temperature, shown, volts, amperes, coulombs, marked, depths, densities)


def _level(
    model: DeviceModel, voltage: float | None, current: float | None, temperature: float
) -> tuple[float, float]:
    ratings = model.ratings
    blocks = min(ratings.v_ds or ratings.v_reverse or np.inf, _OTHER_CHIP_BLOCKS)
    carries = ratings.i_d or ratings.i_forward or CURRENT
    pulsed = ratings.i_d_pulsed or ratings.i_forward_pulsed or carries
    voltage = blocks / 2 if voltage is None else voltage
    current = carries if current is None else current
    hottest = min(ratings.temperature or np.inf, TEMPERATURES[1])
    for name, unit, value, lowest, highest in (
        ("voltage", "V", voltage, _LOWEST_VOLTAGE, blocks),
        ("current", "A", current, _LOWEST_CURRENT_SHARE * carries, pulsed),
        ("temperature", "K", temperature, TEMPERATURES[0], hottest),
    ):
        if not lowest <= value <= highest:
            given, low, high = (format_quantity(own, unit) for own in (value, lowest, highest))
            raise InputError(f"the {name} is {given}; for this device give {low} to {high}")
    return voltage, current


def _resized(model: DeviceModel, size: float) -> DeviceModel:
    """The cell's other chip, which then has the same current density at any current."""
    chip = model.parameters
    grown = {name: size * value for name, value in chip if name in _GROW_WITH_CURRENT}
    return replace(model, parameters=chip.model_copy(update=grown))
