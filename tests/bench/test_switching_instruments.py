import numpy as np
import pytest
from support import ROOT, Trial, recipe, value, write

from benchctl import Fault

ONE_SHOT = "- rl_switching: {v_bus: 100 V, v_gs_on: 0 V, v_gs_off: -26 V}"
SCOPE_LEFT = (
    "HEADER ON;:VERBOSE OFF",
    "DATA:ENCDG ASCII;WIDTH 1;START 200;STOP 300",
    "CH1:DESKEW 20E-9;OFFSET 1;COUPLING AC;BANDWIDTH 20E6",
    "ACQUIRE:MODE AVERAGE",
    "NONSENSE",
)
PROBE_LEFT = {"MSO64": "CH2:PROBEFUNC:EXTATTEN 20", "DPO4104": "CH2:PROBE:GAIN 0.05"}
FREE_RUNNING = {"keysight_33500b": "OUTP1 ON", "tektronix_afg31000": "OUTP1:STAT ON"}


def trial_on(scope="MSO64", generator="keysight_33500b"):
    text = (ROOT / "recipes/benches/switching.yaml").read_text()
    text = text.replace("tektronix_mso_dpo,", f"tektronix_mso_dpo, model: {scope},")
    return Trial(recipe(ONE_SHOT), write("bench.yaml", text.replace("keysight_33500b", generator)))


def waveform(run):
    (shot,) = (own for own in run.measurements if own.kind == "switching")
    return shot.data


@pytest.mark.parametrize(
    ("scope", "generator"), [("MSO64", "keysight_33500b"), ("DPO4104", "tektronix_afg31000")]
)
def test_the_waveform_is_the_true_one_whatever_the_last_user_left(scope, generator):
    trial = trial_on(scope, generator)

    def meddle():
        trial.send("scope", *SCOPE_LEFT[:-1], PROBE_LEFT[scope])

    trial.send("scope", *SCOPE_LEFT, PROBE_LEFT[scope])
    trial.send("generator", FREE_RUNNING[generator], "NONSENSE")
    trial.when("smu", "OUTP1 ON", meddle)  # once more, after the reset
    run = trial.run()
    shot, truth = waveform(run), trial.twin.last_shot
    turn_on = truth.time[np.argmax(truth.v_gate > -13)]
    for name in ("v_switch", "i_switch", "v_gate"):
        expected = np.interp(shot["time"] + turn_on, truth.time, getattr(truth, name))
        assert np.std(shot[name] - expected) < 0.02 * np.ptp(expected)
        assert abs(np.mean(shot[name] - expected)) < 0.005 * np.ptp(expected)
    assert value(run, "i_load") == pytest.approx(1.25, rel=0.02)
    assert "found_on" in set(run.events.kind)
    assert trial.twin.shots == 2
    trial.assert_left_safe()


def test_the_generator_is_checked_before_the_bus_is_charged():
    trial = trial_on()
    trial.run()
    rails = [("smu", ":OUTP1 ON"), ("smu", ":OUTP2 ON")]
    then = [("generator", "TRIG1:SOUR?"), ("hv", "OUTP ON"), ("generator", "OUTP1 ON")]
    order = [trial.messages.index(message) for message in (*rails, *then)]
    assert order == sorted(order)


@pytest.mark.parametrize(
    ("generator", "meddling"),
    [
        ("keysight_33500b", "SOUR1:BURS:STAT OFF"),
        ("keysight_33500b", "OUTP1:LOAD 50"),
        ("keysight_33500b", "SOUR1:VOLT:LOW 3"),
        ("tektronix_afg31000", "TRIG:SEQ:SOUR TIM"),
        ("tektronix_afg31000", "SOUR1:BURS:NCYC INF"),
        ("tektronix_afg31000", "SOUR1:FREQ 1E3"),
    ],
)
def test_a_generator_whose_settings_changed_is_never_switched_on(generator, meddling):
    trial = trial_on(generator=generator)
    trial.when("hv", "OUTP ON", lambda: trial.send("generator", meddling))
    trial.fails(Fault, "generator.1 was not switched on")
    assert ("generator", FREE_RUNNING[generator]) not in trial.messages
    trial.assert_left_safe()


def test_a_record_from_before_is_not_taken_for_the_shot():
    trial = trial_on()
    trial.when("generator", "*TRG", lambda: trial.send("scope", "ACQUIRE:STATE OFF"), 2)
    results = trial.run().to_dict()["results"]
    assert all(own["value"] is None and "no trigger" in own["reason"] for own in results)
    assert trial.twin.shots == 2
