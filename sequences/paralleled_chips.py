"""Double pulses at a switch of several chips: their sharing, and De Maglie's low-loss pair."""

from dataclasses import replace
from typing import Annotated

from benchctl.bench.fixtures import Signal
from benchctl.bench.roles.bus import Bus
from benchctl.bench.roles.fixture import Fixture
from benchctl.bench.roles.gate_on import GateOn
from benchctl.bench.roles.oscilloscope import Oscilloscope
from benchctl.bench.roles.pulse_generator import PulseGenerator
from benchctl.bench.roles.smu import Gate
from benchctl.bench.safe_state import bleeding_time
from benchctl.engine.context import Context
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import TRANSISTORS, step
from benchctl.recipe.sweep import Sweep
from benchctl.units import format_quantity

from ._chip_series import LowLossTest, SharingTest
from ._shooter import Shooter
from ._shot_parameters import DoubleShots
from ._shot_plan import Shape, board_of, check_pulses, load_of
from ._shot_series import RESULTS
from .switching_shots import (
    board_in,
    check_double_pulse,
    deskew_of,
    shape_and_points,
    usual_thresholds,
)

_LONGEST_DELAY = 1 / 4  # of the first pulse, through which the current is still rising
_LOSS_RESULTS = (
    *("i_load", "v_on", "e_on_excess", "e_off_excess", "t_gates", "current_share"),
    *("best_delay", "p_loss", "p_loss_alone", "loss_saving"),
)


def _board_objections(call: Preview, *probes: Signal) -> list[tuple[str, str]]:
    board, where = board_of(call), f"the setup {call.setup_name} in {call.bench.document.path}"
    if len(board.chips) == 1:
        return [("", f"{where} has one chip; choose another with 'setup', or list its 'chips'")]
    if lacking := [name for name in probes if name not in board.probes]:
        return [("", f"{where} has no probe for {' or '.join(lacking)}; add it to the fixture")]
    return list(check_double_pulse(call))


def _check_sharing(call: Preview) -> Objections:
    yield from _board_objections(call, "v_gate", *board_of(call).chip_currents)


def _check_low_loss(call: Preview) -> Objections:
    board, given = board_of(call), call.arguments
    if objections := _board_objections(call, "v_gate", "v_clamped"):
        yield from objections
    elif not board.bleeder:
        yield "", "v_clamped is zeroed on an empty bus, so give the fixture a 'bleeder'"
    elif max(given["duty"]) >= 1:
        yield "duty", "duty: it lies below 100 %; write it as 50 % or 0.5"
    elif board.drivers == 1 and "delay" in given:
        yield "delay", f"delay: the setup {call.setup_name} has one gate driver; leave it out"
    elif board.drivers == 2 and "delay" not in given:
        yield "", f"the setup {call.setup_name} has two gate drivers; give the 'delay' between them"
    elif "delay" in given and (objection := _delay_objection(call)):
        yield "delay", f"delay: {objection}"


def _delay_objection(call: Preview) -> str | None:
    board, given = board_of(call), call.arguments
    delays = sorted(set(given["delay"]))
    if delays[0] < 0:
        return "it cannot be negative; the first gate driver is the one that turns off early"
    shape = Shape.planned(call)
    quickest, slowest = (
        shape.pulses(load_of(board), voltage(given["v_bus"]), current(given["i_load"]))
        for voltage, current in ((max, min), (min, max))
    )
    if delays[-1] > _LONGEST_DELAY * quickest.first:
        asked, first = (format_quantity(own, "s", 3) for own in (delays[-1], quickest.first))
        return (
            f"{asked} is more than a quarter of a first pulse of {first}, so the current would "
            "change too much in it; ask for less, or fit a larger inductor"
        )
    return check_pulses(call, replace(slowest, lead=next(filter(None, delays), 0.0)))


@step(
    results=(*RESULTS, "current_share", "t_on", "i_peak"), kinds=TRANSISTORS, check=_check_sharing
)
def sharing_shots(
    run: Context,
    oscilloscope: Oscilloscope,
    pulse_generator: PulseGenerator,
    bus: Bus,
    gate: Gate,
    gate_on: GateOn,
    fixture: Fixture,
    *,
    shots: DoubleShots,
) -> None:
    """One double pulse at each point, with a probe on every chip's current."""
    board = board_in(fixture)
    fixture.use_deskew_resistor(False)
    test = SharingTest(
        Shooter(run, board, oscilloscope, pulse_generator, bus),
        *shape_and_points(run, board, shots),
        usual_thresholds(run, board),
        deskew_of(run, fixture, shots.skew),
    )
    test.carry_out(gate, gate_on, shots.rails)


@step(results=_LOSS_RESULTS, kinds=TRANSISTORS, check=_check_low_loss)
def low_loss_shots(
    run: Context,
    oscilloscope: Oscilloscope,
    pulse_generator: PulseGenerator,
    bus: Bus,
    gate: Gate,
    gate_on: GateOn,
    fixture: Fixture,
    *,
    shots: DoubleShots,
    frequency: Annotated[Sweep, Parameter("Hz", "Of the converter", "positive")],
    duty: Annotated[Sweep, Parameter("", "The share of its period that is on", "positive")],
    delay: Annotated[
        Sweep | None, Parameter("s", "From one gate's turn-off to the other's")
    ] = None,
) -> None:
    """At each point, a double pulse of the first chip alone, and one of both at each delay."""
    board = board_in(fixture)
    fixture.use_deskew_resistor(False)
    # A bus counts as discharged with a volt left on it, which would pass for v_clamped's offset.
    run.clock.sleep(bleeding_time(board) / 2)
    test = LowLossTest(
        Shooter(run, board, oscilloscope, pulse_generator, bus),
        *shape_and_points(run, board, shots),
        usual_thresholds(run, board),
        deskew_of(run, fixture, shots.skew),
        *(sorted(set(own or ())) for own in (delay, frequency, duty)),
    )
    test.carry_out(gate, gate_on, shots.rails)
