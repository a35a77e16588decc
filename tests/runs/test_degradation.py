import numpy as np
import pytest
from support import Trial, bench, mistakes, recipe, value, values

from benchctl import Fault
from benchctl.analysis.drift import new_drifts, settling_time
from benchctl.analysis.result import Result

STRESS = "- reverse_current_stress: {current: 5 A, duration: 30 s}"
ROUNDS = """
- stress_pause: 25 degC
- repeat: {split: 10 min, into: 1 min, until: {result: r_on_drift, reaches: %s}}
  do:
    - reverse_current_stress: {current: 5 A, duration: $share}
    - stress_pause: 25 degC
    - report_drifts
- summarise_stress
"""
LOAD = "- thermometer_calibration: [25 degC, 45 degC]\n- junction_temperature: 3 A"


def lot_c(parameters=""):
    return f"{{id: C1, model: sic_jfet_lot_c, parameters: {{{parameters}}}}}"


def logs(run):
    return [own.data for own in run.measurements if own.kind == "stress"]


def test_the_protocol_with_a_quickly_ageing_device():
    steps = "- degradation: {current: 5 A, duration: 390 s, round: 1 min}"
    trial = Trial(recipe(steps, lot_c("ageing_time: 80 s")))
    run = trial.run()
    times = np.array([60, 120, 180, 240, 300, 360, 390])
    assert values(run, "r_on_drift") == pytest.approx(0.07 * -np.expm1(-times / 80), abs=0.001)
    assert value(run, "r_on_drift", stress_time=390) == pytest.approx(0.07, abs=0.002)
    assert value(run, "t_settle") == pytest.approx(80 * np.log(50), rel=0.03)
    assert value(run, "inverter_time") == pytest.approx(390 * 12_000 / 60)
    for name in ("c_ds_drift", "c_gd_drift", "c_gs_drift", "i_sat_drift", "v_threshold_drift"):
        assert np.abs(values(run, name)).max() < 0.02
    assert {own["conditions"]["stress_time"] for own in run.to_dict()["results"]} == {0, *times}
    assert [log.time.iloc[-1] for log in logs(run)] == list(times)
    trial.assert_left_safe()


def test_it_stops_at_a_drift_that_follows_the_devices_own():
    run = Trial(recipe(ROUNDS % "10 %", lot_c("ageing_time: 100 s, ageing_amplitude: 0.2"))).run()
    assert values(run, "r_on_drift") == pytest.approx([0.0902, 0.1398], abs=0.003)
    assert "r_on_drift reached" in run.events.query("kind == 'drift'").text.item()
    assert value(run, "t_settle", stress_time=120) is None


def test_the_stress_alone_logs_every_ten_seconds_and_counts_only_itself():
    trial = Trial(recipe(f"{STRESS}\n- wait: 1 h\n{STRESS}", lot_c()))
    first, second = logs(trial.run())
    assert list(first.time) == pytest.approx([0, 10, 20, 30], abs=0.01)
    assert list(second.time) == pytest.approx([30, 40, 50, 60], abs=0.01)
    assert list(second.i_d) == pytest.approx([-5] * 4, abs=0.15)
    assert list(second.v_ds) == pytest.approx([-3.4] * 4, abs=0.3)
    assert list(second.v_gs) == pytest.approx([-23] * 4, abs=0.05)
    assert list(second.temperature) == pytest.approx([293.15] * 4, abs=0.3)
    trial.assert_left_safe()


def upset(steps, action):
    """Runs the action some 12 s into the stress."""
    trial = Trial(recipe(steps, lot_c()))

    def act():
        cancels.pop()()
        action(trial)

    cancels = []
    trial.when("stress", "OUTP ON", lambda: cancels.append(trial.rig.clock.every(13, act)))
    return trial


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda trial: trial.twin.device.fail_open(), "has failed open"),
        (lambda trial: trial.twin.device.fail_short(), "has failed short"),
        (lambda trial: trial.send("smu", ":OUTP1 OFF"), "the gate bias is lost"),
        (lambda trial: trial.send("smu", ":SOUR1:VOLT -5"), "the gate bias is lost: smu.1 reads"),
        (lambda trial: trial.send("relays", "ROUT:OPEN (@101)"), "or a lead is off"),
        (lambda trial: trial.send("stress", "VOLT 2.5"), "has left constant current"),
        (lambda trial: trial.send("stress", "CURR 7"), "has left constant current"),
        (lambda trial: trial.send("stress", "OUTP OFF"), "has left constant current"),
    ],
)
def test_a_fault_in_mid_stress_is_named_at_once_and_power_goes_first(action, cause):
    trial = upset(STRESS, action)
    (log,) = logs(trial.fails(Fault, cause))
    assert list(log.time[:2]) == pytest.approx([0, 10], abs=0.01)
    assert log.time.iloc[-1] < 16.1
    assert list(log.flag != 0) == [False, False, True]
    assert trial.last("stress", "OUTP OFF") < trial.last("smu", ":OUTP1 OFF")
    assert not trial.twin.energised


@pytest.mark.parametrize("limit", ["v_ds: {min: -3.52 V}", "power: {max: 17.6 W}"])
def test_monitors_see_the_readings_between_the_logs_points(limit):
    steps = f"- monitor: {{{limit}}}\n  do: [{STRESS[2:]}]"
    trial = Trial(recipe(steps, lot_c("ageing_time: 10 s, ageing_amplitude: 0.5")))
    (log,) = logs(trial.fails(Fault, "a monitor requires"))
    assert len(log) == 1
    trial.assert_left_safe()


def test_a_voltage_limit_too_low_for_the_current():
    trial = Trial(recipe(STRESS.replace("}", ", voltage_limit: 2.5 V}"), lot_c()))
    trial.fails(Fault, "after 0 s of stress, .* raise voltage_limit")
    trial.assert_left_safe()


def test_a_heater_that_never_settles_keeps_the_stress_so_far():
    steps = f"{STRESS}\n- set_temperature: {{target: 200 degC, timeout: 10 s}}"
    trial = Trial(recipe(steps, lot_c()))
    assert len(logs(trial.fails(Fault, "did not settle"))[0]) == 4
    trial.assert_left_safe()


def test_without_an_smu_on_the_drain_the_tracer_gives_r_on():
    path = recipe("- set_temperature: 25 degC\n- on_resistance", lot_c())
    no_smu = bench(("{smu: smu.2, gate: smu.1}", "{gate: smu.1}"))
    assert value(Trial(path, no_smu).run(), "r_on") == pytest.approx(0.300, rel=0.01)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (STRESS.replace("5 A", "12 A"), "beyond the device's i_d rating"),
        (STRESS.replace("5 A", "-5 A"), "must be positive"),
        ("- report_drifts", "needs a stress before it"),
        (f"{STRESS}\n- summarise_stress: {{dead_time: 1 ms}}", "shorter than one period"),
        ("- degradation: {current: 5 A, duration: 1 h, max_drift: 5}", "write it with %"),
        ("- repeat: {split: 1 h}\n  do: [wait: $share]", "into: 30 min"),
        ("- junction_temperature: 1 A", "no calibration yet"),
        ("- thermometer_calibration: [25 degC, 26 degC]", "10 K or more apart"),
        ("- fit_thermometer", "10 K or more apart"),
    ],
)
def test_mistakes(steps, message):
    (only,) = mistakes(recipe(steps, lot_c()))
    assert message in only


@pytest.mark.parametrize(
    ("rounds", "waits"),
    [
        ("split: 25 s, into: 10 s", [10, 10, 5]),
        ("split: 0.3 s, into: 0.1 s", [0.1] * 3),
        ("split: 4 s, into: 10 s", [4]),
        ("split: 25 s, into: 10 s, every: 10 s, for: 20 s", [10, 10]),
    ],
)
def test_a_repeat_splits_a_duration(rounds, waits):
    run = Trial(recipe(f"- repeat: {{{rounds}}}\n  do: [wait: $share]\n- wait: 0 s")).run()
    assert list(np.diff(run.events.query("kind == 'step'").time)) == pytest.approx(waits, abs=0.05)


def test_a_drift_needs_its_like_from_before_the_stress():
    def r_on(ohms, stress_time, temperature):
        conditions = {"stress_time": stress_time, "temperature": temperature}
        return Result("r_on", ohms, "ohm", "", conditions=conditions)

    results = [r_on(1.0, 0, 300), r_on(1.1, 60, 300), r_on(2.0, 60, 400)]
    drifts = new_drifts(results, 60)
    assert [drift.value for drift in drifts] == [pytest.approx(0.1), None]
    assert new_drifts(results + drifts, 60) == []


@pytest.mark.parametrize(("amplitude", "tau"), [(0.07, 30), (0, 5)])
@pytest.mark.parametrize("seed", range(5))
def test_a_drift_that_still_rises_or_never_rose_has_not_settled(amplitude, tau, seed):
    time = np.arange(1.0, 65)
    drift = amplitude * -np.expm1(-time / tau) + np.random.default_rng(seed).normal(0, 1e-3, 64)
    assert settling_time(time, drift).value is None


@pytest.mark.parametrize("r_thermal", [1.2, 4.0])
def test_the_thermometer_reads_the_twins_junction(r_thermal):
    trial = Trial(recipe(LOAD, lot_c(f"r_thermal: {r_thermal}")))
    seen = []
    trial.twin.instruments["smu"].tap = lambda _: seen.append(
        trial.twin.device.junction_temperature
    )
    run = trial.run()
    assert value(run, "r_on_exponent") == pytest.approx(2.14, abs=0.03)
    assert value(run, "t_junction") - 318.15 == pytest.approx(max(seen) - 318.15, rel=0.04)
    assert value(run, "r_thermal") == pytest.approx(r_thermal, rel=0.04)
    trial.assert_left_safe()


def test_a_brief_load_gives_no_thermal_resistance():
    run = Trial(recipe(LOAD.replace("3 A", "{current: 3 A, duration: 0.5 s}"), lot_c())).run()
    assert value(run, "r_thermal") is None
    assert value(run, "t_junction") > 318.15


def test_a_short_under_load_is_named():
    trial = Trial(recipe(LOAD, lot_c()))
    trial.when("smu", ":SOUR2:VOLT 6", trial.twin.device.fail_short)
    trial.fails(Fault, "has failed short: smu.2 reads")


def test_a_gate_voltage_that_does_not_block_is_no_stress():
    steps = "- reverse_current_stress: {current: 5 A, duration: 30 s, v_gs: 0 V}"
    trial = Trial(recipe(steps, lot_c()))
    trial.fails(Fault, "leaves the channel open")
    assert trial.twin.peaks.current == 0


def test_a_gate_lead_that_is_off_from_the_start_is_found_before_the_stress():
    loose = bench(("setups:", "twin: {faults: [{type: gate_lost, at: 0 s}]}\nsetups:"))
    trial = Trial(
        recipe("- reverse_current_stress: {current: 5 A, duration: 30 s}", lot_c()), loose
    )
    trial.fails(Fault, "its gate does not block it")
    assert trial.twin.peaks.current < 2.5
