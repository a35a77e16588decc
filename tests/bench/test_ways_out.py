"""However a run ends, the bench is left safe in the right order, or said not to be."""

import signal
from pathlib import Path

import pytest
from support import DIODE, ONE_CURVE, Trial, bench, recipe, value, write

from benchctl import Fault, InputError, Interrupted, UnsafeBench
from benchctl.recipe.step import installed_steps, step
from benchctl.store.journal import Journal
from benchctl.store.writer import RunWriter

HOT_CURVE = f"- set_temperature: 30 degC\n{ONE_CURVE}"
WITH_SUPPLY = """
    instruments:
      smu: {driver: keysight_b2902a, address: "GPIB0::1::INSTR"}
      hv: {driver: itech_it6700h, address: "GPIB0::2::INSTR", model: IT6726V}
    setups:
      stress: {roles: {supply: hv, gate: smu.1}}
"""


@pytest.fixture
def define(monkeypatch):
    def define(function):
        monkeypatch.setitem(installed_steps(), function.__name__, step()(function))
        return Trial(recipe(f"- {function.__name__}"), write("bench.yaml", WITH_SUPPLY))

    return define


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_and_more_during_the_clean_up(number):
    trial = Trial(recipe(HOT_CURVE))
    before = signal.getsignal(number)

    def again_at_every_message():
        for instrument in trial.twin.instruments.values():
            tap = instrument.tap
            instrument.tap = lambda text, tap=tap: (tap(text), signal.raise_signal(number))

    trial.when("tracer", "MEASURE SWEEP", again_at_every_message, occurrence=2)
    run = trial.fails(Interrupted, f"recipe.yaml:4: in pulsed_iv.*stopped by {number.name}")
    trial.assert_left_safe()
    assert trial.last("tracer", "VCSPPLY?") < trial.last("smu", ":OUTP1 OFF")
    assert (
        trial.last("psu", "OUTP?") < trial.last("smu", ":OUTP1 OFF") < trial.last("relays", "OPEN")
    )
    assert run.status == "interrupted"
    assert [len(own.data) for own in run.measurements if own.kind == "output"] == [256]
    assert signal.getsignal(number) is before


def test_a_bug_in_a_step_waits_for_the_discharge_before_releasing_the_gate(define):
    def buggy(run, supply, gate):
        gate.bias(-26)
        supply.set_voltage(600, 0.01)
        run.clock.sleep(2)
        raise KeyError("oops")

    trial = define(buggy)
    assert (
        trial.fails(Fault, "unexpected KeyError.*\nThe bench is confirmed safe").status == "failed"
    )
    assert trial.twin.peaks.voltage == pytest.approx(600, rel=0.01)
    trial.assert_left_safe()


def test_the_gate_refuses_at_run_time_too(define):
    def too_high(run, supply, gate):
        gate.bias(-33)

    def drain_first(run, supply, gate):
        supply.set_voltage(5, 1)

    trial = define(too_high)
    trial.fails(Fault, "beyond the device's v_gs rating")
    assert trial.twin.peaks.voltage == 0
    for left in Path().glob("trial.h5*"):
        left.unlink()
    trial = define(drain_first)
    trial.fails(Fault, "before the gate is biased")
    assert trial.twin.peaks.voltage == 0


def test_a_stiff_supply_across_the_open_channel_fails_the_dry_run(define):
    def stiff(run, supply, gate):
        gate.bias(-20)
        supply.set_voltage(1000, 3)
        run.clock.sleep(5)

    define(stiff).fails(Fault, "recipe.yaml:3: in stiff: the device was destroyed")


def test_a_hazard_fails_the_dry_run_and_names_the_step(define):
    def careless(run, supply, gate):
        gate.bias(-26)
        supply.set_voltage(20, 0.01)
        run.clock.sleep(1)
        trial.send("smu", ":OUTP1 OFF")

    trial = define(careless)
    trial.fails(Fault, "in careless: hazard: the normally-on gate was released")


def test_the_gate_stays_while_the_drain_is_in_doubt_and_the_heater_still_goes_off():
    trial = Trial(recipe(HOT_CURVE))
    tracer = trial.twin.instruments["tracer"]
    trial.when("tracer", "MEASURE SWEEP", lambda: setattr(tracer, "unplugged", True))
    run = trial.fails(UnsafeBench, "NOT CONFIRMED SAFE.*\ntracer.1 is not confirmed off")
    outputs = trial.twin.wiring.outputs
    assert {str(port) for port in outputs if outputs[port].on} == {"tracer.1", "smu.1"}
    assert trial.twin.hazards == []
    assert "not_safe" in set(run.events.kind)


@pytest.mark.parametrize(
    ("instrument", "on", "off"),
    [
        ("psu", "OUTP ON", "OUTP OFF"),
        ("smu", ":OUTP1 ON", ":OUTP1 OFF"),
        ("tracer", "MEASURE SWEEP", "VCSPPLY 0.0"),
    ],
)
def test_off_is_read_back_from_every_source(instrument, on, off):
    trial = Trial(recipe(HOT_CURVE))
    trial.when(instrument, on, lambda: trial.twin.instruments[instrument].ignored.add(off))
    trial.fails(UnsafeBench, f"{instrument}.1 is not confirmed off: it still reads on")


@pytest.mark.parametrize(("instrument", "error"), [("psu", UnsafeBench), ("dmm", Fault)])
def test_an_instrument_that_is_not_there(instrument, error):
    trial = Trial(recipe(ONE_CURVE))
    trial.twin.instruments[instrument].unplugged = True
    trial.fails(error, f"{instrument} \\(GPIB0::")
    assert trial.twin.peaks.voltage == 0


def test_a_wrong_instrument_is_only_asked_who_it_is():
    trial = Trial(recipe(ONE_CURVE))
    trial.plan = Trial(recipe(ONE_CURVE), bench(("model: IT6726C", "model: IT6726V"))).plan
    trial.fails(UnsafeBench, "says that it is .*IT6726C.*not a IT6726V")
    assert [text for name, text in trial.messages if name == "psu"] == ["*IDN?"]


def test_bias_that_was_left_on_is_taken_down_in_order_before_any_reset():
    trial = Trial(recipe("- wait: 1 s"), write("bench.yaml", WITH_SUPPLY))
    trial.send("smu", ":SOUR1:VOLT -26", ":OUTP1 ON")
    trial.send("hv", "CURR 0.1", "VOLT 500", "OUTP ON")
    trial.messages.clear()
    run = trial.run()
    trial.assert_left_safe()
    assert "hv.1" in run.events.query("kind == 'found_on'").text.item()
    sent = [text for name, text in trial.messages if name == "smu"]
    levels = [float(text.split()[1]) for text in sent[: sent.index("*RST")] if "1:VOLT " in text]
    assert levels[:3] == pytest.approx([-26 * 2 / 3, -26 / 3, 0])


def test_a_level_past_a_limit_does_not_block_the_way_down():
    trial = Trial(recipe("- wait: 1 s", DIODE), bench(("voltage: 3300 V", "voltage: 10 V")))
    trial.send("smu", ":SOUR2:VOLT 150", ":OUTP2 ON")
    assert trial.run().status == "completed"
    trial.assert_left_safe()


def test_a_late_reply_answers_no_other_question():
    trial = Trial(recipe(ONE_CURVE))
    trial.when("smu", ":MEAS?", lambda: trial.twin.instruments["smu"].delay_next_reply(6))
    trial.fails(Fault, "did not respond to ':MEAS")
    trial.assert_left_safe()


def test_a_full_disk_ends_the_run_safely(monkeypatch):
    def full(*_):
        raise Fault("no space left on device")

    trial = Trial(recipe(f"{HOT_CURVE}\n{ONE_CURVE}"))
    trial.when("tracer", "MEASURE SWEEP", lambda: monkeypatch.setattr(Journal, "append", full), 3)
    assert value(trial.fails(Fault, "no space left"), "i_sat") > 40
    trial.assert_left_safe()


def test_a_file_that_cannot_be_published_does_not_hide_a_live_bench(define, monkeypatch):
    def charge(run, supply, gate):
        gate.bias(-26)
        supply.set_voltage(600, 0.01)

    def refuse(*_, **__):
        raise InputError("the journal is damaged")

    trial = define(charge)
    trial.twin.instruments["hv"].stuck_on = True
    monkeypatch.setattr(RunWriter, "finish", refuse)
    with pytest.raises(UnsafeBench, match=r"(?s)NOT CONFIRMED SAFE.*the journal is damaged"):
        trial.run()


def test_a_supply_in_reverse_meets_a_diodes_reverse_rating(monkeypatch):
    def overstress(run, reverse_supply):
        reverse_supply.force(1e-3, 150)

    monkeypatch.setitem(installed_steps(), "overstress", step()(overstress))
    wired = write(
        "bench.yaml", WITH_SUPPLY.replace("supply: hv, gate: smu.1", "reverse_supply: hv")
    )
    trial = Trial(recipe("- overstress", "{id: D1, model: sic_diode_d1}"), wired)
    trial.fails(Fault, "v_reverse rating of -100 V")
    assert not any("OUTP ON" in text for _, text in trial.messages)
