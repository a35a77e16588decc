"""De Maglie's chips in the switching cell. `benchmarks/bipolar.py` has the corners."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchctl.errors import Fault, InputError
from benchctl.models import transient
from benchctl.models.catalogue import presets
from benchctl.models.parallel import Chip, Parallel
from benchctl.models.reference_cell import IGBT, double_pulse, reference_cell
from benchctl.models.switching_cell import simulate
from benchctl.models.waveforms import energy

SLOW, FAST = presets()["si_igbt_slow"], presets()["si_igbt_fast"]
SHOT = double_pulse(reference_cell())
# One substrate of De Maglie's 3.3 kV module. He gives no mutual terms.
FOUR_CHIPS = Parallel(
    [Chip(IGBT)] * 4,
    resistance=np.diag([0.66e-3, 0.92e-3, 0.56e-3, 0.80e-3]).tolist(),
    inductance=np.diag([18.45e-9, 23.219e-9, 17.494e-9, 21.661e-9]).tolist(),
)


@pytest.fixture(scope="module")
def cold():
    return simulate(*SHOT)


def loss(waves, start, duration):
    time = np.linspace(start, start + duration, 10_000)
    return energy(time, np.interp(time, waves.time, waves.v_switch * waves.i_switch))


def turn_off(switch, v_bus, current):
    shot = double_pulse(reference_cell(switch, impedance=v_bus / current), v_bus, current)
    return shot.turn_off, simulate(*shot._replace(duration=shot.turn_off + 2e-6))


def test_turn_off_in_the_reference_cell(cold):
    tail = np.interp(SHOT.turn_off + np.array([2e-6, 3e-6]), cold.time, cold.i_switch)
    assert loss(cold, SHOT.turn_off, 10e-6) == pytest.approx(35.7e-3, rel=0.03)
    assert cold.v_switch.max() == pytest.approx(2590, rel=0.03)
    assert tail == pytest.approx([3.43, 2.00], rel=0.03)


def test_turn_on_in_the_reference_cell(cold):
    reverse = np.maximum(-cold.i_diode, 0) * (cold.time > SHOT.turn_on)
    peak = reverse.argmax()
    reverse[peak:] *= np.cumprod(reverse[peak:] > 0)
    assert loss(cold, SHOT.turn_on, 4e-6) == pytest.approx(283e-3, rel=0.03)
    assert reverse.max() == pytest.approx(58.3, rel=0.03)
    assert energy(cold.time, reverse) == pytest.approx(68.7e-6, rel=0.03)


def test_the_late_tail_decays_with_the_lifetime(cold):
    times = SHOT.turn_off + np.array([6e-6, 10e-6])
    early, late = np.interp(times, cold.time, cold.chips[0].plasma.charge)
    assert 4e-6 / math.log(early / late) == pytest.approx(1.5e-6, rel=0.05)


def test_the_profile_holds_the_stored_charge_outside_the_depleted_zone(cold):
    plasma, times = cold.chips[0].plasma, SHOT.turn_off + np.array([0, 2e-6])
    depths, densities = plasma.profile(times, 500)
    held = [1.602e-19 * 1.02e-4 * energy(depths, density) for density in densities]
    assert held == pytest.approx(np.interp(times, cold.time, plasma.charge), rel=0.01)
    depleted = math.sqrt(2 * 1.036e-10 * 1800 / (1.602e-19 * 2e19))
    assert depths[densities[1] > 0].max() == pytest.approx(490e-6 - depleted, abs=25e-6)


def test_the_reference_cell_when_hot():
    hot = simulate(*double_pulse(reference_cell(temperature=398)))
    assert loss(hot, SHOT.turn_off, 10e-6) == pytest.approx(51.9e-3, rel=0.03)
    assert loss(hot, SHOT.turn_on, 4e-6) == pytest.approx(460e-3, rel=0.03)


def test_a_weak_anode_cuts_the_tail():
    tails = []
    for switch in SLOW, FAST:
        edge, waves = turn_off(switch, 600, 100)
        tails.append(np.interp(edge + 2e-6, waves.time, waves.i_switch))
    assert 1 - tails[1] / tails[0] == pytest.approx(0.85, abs=0.07)


def conducting(switch, current):
    cell = replace(reference_cell(switch), resistance=1000 / current)
    waves = simulate(cell, 1000, np.zeros(1), np.array([15.0]), 1e-8)
    currents = np.array([chip.current[-1] for chip in waves.chips])
    return currents * current / currents.sum()


def test_four_chips_share_as_their_wiring_and_their_slopes_dictate():
    assert conducting(FOUR_CHIPS, 200) == pytest.approx([50.08, 49.81, 50.18, 49.93], abs=0.02)


def test_a_shot_that_does_not_converge_is_an_error_with_its_operating_point(monkeypatch):
    monkeypatch.setattr(transient, "_MOST_STEPS_BETWEEN_CORNERS", 8)
    with pytest.raises(Fault, match=r"converge .* us into a shot at 1800 V, .* A .* 27 degC"):
        simulate(*SHOT)


@pytest.mark.parametrize(
    ("wiring", "message"),
    [
        ({"resistance": [[1e-3]]}, "resistance matrix needs 2 rows of 2"),
        ({"inductance": [[2e-8, 1e-9], [0, 2e-8]]}, "symmetric, but between chips 1 and 2"),
        ({"inductance": [[2e-8, 3e-8], [3e-8, 2e-8]]}, "positive definite"),
        ({"resistance": [[math.nan, 0], [0, 1]]}, "not a finite number"),
    ],
)
def test_impossible_wiring_is_refused(wiring, message):
    with pytest.raises(InputError, match=message):
        Parallel([Chip(IGBT)] * 2, **wiring)
