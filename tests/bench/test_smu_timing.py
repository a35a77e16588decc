"""The SMU's pulses and timed readings, through the wire."""

import numpy as np
import pytest
from support import Trial, bench, mistakes, recipe, value

from benchctl.bench.capabilities.timed_source import PulseTiming
from benchctl.bench.gate import SafetyGate
from benchctl.bench.links.link import Link
from benchctl.bench.loading import make_driver
from benchctl.bench.roles.role import Circuit
from benchctl.bench.roles.smu import Smu
from benchctl.errors import Fault, Interrupted, Refused
from benchctl.models.ratings import Ratings
from benchctl.vocabulary import Flag

GAN = "{id: G1, model: gan_diode}"
PULSED_RATING = (
    "{id: G1, kind: diode, ratings: "
    "{v_reverse: 600 V, i_forward: 2 A, i_forward_pulsed: 8 A, temperature: 150 degC}}"
)
SWEEP = "- diode_iv: {voltage: {from: 0 V, to: 1.4 V, step: 20 mV}, current_limit: %s}"
PULSED = SWEEP % "3 A, pulse_width: 1 ms"
MILLISECOND = PulseTiming(1e-3, 0.1)


@pytest.fixture
def trial():
    return Trial(recipe(PULSED, GAN))


@pytest.fixture
def smu(trial):
    """The role alone, as a step that had no check would use it."""
    description, clock = trial.plan.bench.description, trial.rig.clock
    entry = description.instruments["smu"]
    trial.send("relays", "ROUT:CLOS (@101,103)")
    driver = make_driver(entry)
    driver.connect(Link("smu", entry, trial.rig.manager), clock)
    driver.reset()
    ratings = Ratings(v_reverse=100, i_forward=2, i_forward_pulsed=8)
    gate = SafetyGate(description.limits, "diode", ratings)
    smu = Smu("smu.2", driver.channels[2], Circuit(gate, clock, None, {}, {"load": "device"}))
    smu.sense_remotely(True)
    return smu


@pytest.mark.parametrize(
    ("voltages", "limit", "timing", "cause"),
    [
        ([1, -101, 1], 0.01, MILLISECOND, "v_reverse rating"),
        ([1], 9, MILLISECOND, "i_forward_pulsed rating"),
        ([1, 7], 5, MILLISECOND, "pulses at most 1.515 A at 7 V"),
        ([1], 5, PulseTiming(2e-3, 1), "for at most 1 ms"),
        ([1], 5, PulseTiming(1e-3, 0.02), "duty of at most 2.5 %"),
        ([1], 1, PulseTiming(20e-6, 0.1), "no pulse shorter than 50"),
        ([1], 1, PulseTiming(0.1, 0.1), "needs a period"),
    ],
)
def test_the_running_gate_refuses_pulses_and_sends_nothing(
    trial, smu, voltages, limit, timing, cause
):
    sent = len(trial.messages)
    with pytest.raises(Refused, match=cause):
        smu.pulse(voltages, limit, timing)
    assert len(trial.messages) == sent


@pytest.mark.parametrize(
    ("voltage", "limit", "interval", "cause"),
    [(1, 3, 0.02, "i_forward rating"), (-50, 0.5, 0.02, "0.105 A"), (1, 1, 1e-5, "once in 1 ms")],
)
def test_the_running_gate_refuses_timed_readings(smu, voltage, limit, interval, cause):
    with pytest.raises(Refused, match=cause):
        smu.sample(voltage, limit, interval, 10)


def test_pulses_samples_and_spot_readings_follow_each_other_in_any_order(trial, smu):
    def pulse():
        return smu.pulse([0.6, 1.5], 8, MILLISECOND).current[0]

    def sample():
        return smu.sample(0.6, 0.1, 0.02, 5).current[-1]

    def spot():
        smu.set_voltage(0.6, 0.1)
        return smu.read().current

    for form in (spot, pulse, spot, sample, pulse, sample, spot):
        assert form() == pytest.approx(43.93e-3, rel=0.1 if form is pulse else 0.01)
    assert trial.twin.device_failure is None


def test_timed_readings_are_evenly_spaced_and_the_level_stays(smu):
    record = smu.sample(0.6, 0.1, 0.02, 50)
    assert record.time - record.began == pytest.approx(0.005 + 0.02 * np.arange(50))
    assert smu.read().voltage == pytest.approx(0.6, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("3 A", "3 A is beyond the device's i_forward rating"),
        ("9 A, pulse_width: 1 ms", "9 A is beyond the device's i_forward_pulsed rating"),
        ("8 A, pulse_width: 2 ms", "for at most 1 ms"),
        ("8 A, pulse_width: 1 ms, pulse_period: 10 ms", "so once in 40 ms"),
    ],
)
def test_pulses_are_refused_beforehand(arguments, cause):
    (line,) = mistakes(recipe(SWEEP % arguments, PULSED_RATING))
    assert line.startswith("recipe.yaml:3:")
    assert cause in line


def test_the_benchs_limit_holds_for_pulses():
    (line,) = mistakes(recipe(PULSED, GAN), bench(("current: 400 A", "current: 2 A")))
    assert "bench's current limit" in line


def test_pulses_reach_past_the_dc_envelope_and_a_dc_step_follows():
    steps = f"{SWEEP % '6 A, pulse_width: 1 ms'}\n{SWEEP % '20 mA'}"
    trial = Trial(recipe(steps, GAN))
    run = trial.run()
    pulsed, steady = (own.data for own in run.measurements if own.kind == "diode")
    assert pulsed.current.max() > 4
    assert steady.flag.iloc[-1] == Flag.COMPLIANCE
    assert steady.current[5] == pytest.approx(89e-9, rel=0.1)  # it ranges itself again
    trial.assert_left_safe()


def test_pulses_end_at_the_compliance(trial):
    (curve,) = (own.data for own in trial.run().measurements if own.kind == "diode")
    assert list(curve.flag) == [0] * (len(curve) - 1) + [Flag.COMPLIANCE]


def test_either_byte_order_is_read(trial):
    smu = trial.twin.instruments["smu"]
    trial.when("smu", ":SENS2:REM 1", lambda: smu.write(b":FORM:BORD SWAP\n"))
    assert value(trial.run(), "r_s") == pytest.approx(0.14, rel=0.02)


def test_an_interruption_among_pulses_switches_off_and_keeps_the_earlier_ones(trial):
    trial.when("smu", ":INIT", lambda: setattr(trial.stop, "reason", "SIGINT"), occurrence=2)
    run = trial.fails(Interrupted, "SIGINT")
    assert len(run.measurements[0].data) == 20
    assert trial.last("smu", ":ABOR (@2)") > trial.last("smu", ":INIT")
    trial.assert_left_safe()


def test_a_record_that_stops_short_is_a_fault(trial):
    smu = trial.twin.instruments["smu"]
    trial.when("smu", ":TRIG2:ACQ:DEL", lambda: smu.write(b":TRIG2:COUN 7\n"))
    trial.fails(Fault, "returned 7 of 20 timed readings")
    trial.assert_left_safe()
