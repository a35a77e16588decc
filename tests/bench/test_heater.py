import pytest
from support import Trial, bench, recipe

from benchctl import Fault

HOLD = "- set_temperature: 200 degC\n- wait: 30 min"


@pytest.mark.parametrize("power", ["40 W", "150 W", "1 kW"])
def test_it_settles_holds_and_cools_within_its_power(power):
    path = recipe("- set_temperature: 300 degC\n- wait: 10 min\n- set_temperature: 20 degC")
    trial = Trial(path, bench(("150 W", power)))
    run = trial.run()
    log = run.measurements[0].data
    _, held_from, held_to = run.events.query("kind == 'step'").time
    held = log.temperature[log.time.between(held_from, held_to)]
    assert (held - 573.15).abs().max() < 0.3
    assert log.time.diff().max() < 2.5
    assert trial.twin.peaks.temperature < 573.15 + 1
    assert trial.twin.block.temperature == pytest.approx(293.15, abs=0.3)
    trial.assert_left_safe()


@pytest.mark.parametrize("power", ["40 W", "1 kW"])
def test_a_target_after_one_that_was_held_settles_quickly_without_overshoot(power):
    path = recipe("- set_temperature: 125 degC\n- set_temperature: 225 degC")
    trial = Trial(path, bench(("150 W", power)))
    run = trial.run()
    _, second = run.events.query("kind == 'step'").time
    assert run.duration - second < 190  # an integral left to itself takes 265 s
    assert trial.twin.peaks.temperature < 498.15 + 0.5


@pytest.mark.parametrize("readings", [10, 200])
@pytest.mark.parametrize(
    ("state", "message"),
    [("open", "sensor is lost"), ("short", "sensor is lost"), ("detached", "may have come off")],
)
def test_a_lost_sensor_cuts_it_out(state, message, readings):
    trial = Trial(recipe(HOLD))
    trial.when("dmm", "READ?", lambda: setattr(trial.twin.block, "sensor", state), readings)
    trial.fails(Fault, message)
    assert trial.twin.peaks.temperature < 473.15 + 25
    trial.assert_left_safe()


@pytest.mark.parametrize("target", [100, 300])
def test_a_supply_stuck_at_full_power_is_cut_out(target):
    trial = Trial(recipe(f"- set_temperature: {target} degC"))
    trial.when("dmm", "READ?", lambda: trial.twin.instruments["psu"].ignored.add("VOLT "), 5)
    trial.fails(Fault, "over-temperature")
    assert trial.twin.peaks.temperature < 273.15 + min(target + 28, 308)
    assert not trial.twin.energised


def test_a_heater_that_does_not_settle_says_so():
    trial = Trial(recipe("- set_temperature: {target: 300 degC, timeout: 1 min}"))
    trial.fails(Fault, "did not settle within 0.3 K of 300 degC")
    trial.assert_left_safe()


def test_the_loop_runs_during_measurements():
    path = recipe("- set_temperature: 100 degC\n- gate_junction\n- transfer: {v_gs: [0 V, -5 V]}")
    assert Trial(path).run().measurements[0].data.time.diff().max() < 3


@pytest.mark.parametrize("target", [20.5, 25, 40])
def test_a_sensor_that_was_never_on_is_noticed_at_a_small_error_too(target):
    trial = Trial(recipe(f"- set_temperature: {target} degC"))
    trial.twin.block.sensor = "detached"
    trial.fails(Fault, "may have come off")
    assert trial.twin.peaks.temperature < 293.15 + 35


def test_a_block_that_is_still_hot_is_not_taken_for_the_room():
    trial = Trial(recipe("- gate_junction"))
    trial.send("psu", "CURR 5", "VOLT 25", "OUTP ON")
    trial.rig.clock.sleep(100)
    trial.fails(Fault, "the fixture is at 1.* degC, not at the room's 20 degC")
    assert trial.twin.peaks.voltage == 0
