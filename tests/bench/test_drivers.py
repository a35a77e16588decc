import math

import numpy as np
import pytest
from support import DIODE, ONE_CURVE, Trial, bench, recipe, value

from benchctl import Fault
from benchctl.vocabulary import Flag

DIODE_SWEEP = "- diode_iv: {voltage: {from: 0 V, to: 5 V, step: 50 mV}, current_limit: %s}"


@pytest.mark.parametrize(
    ("step", "voltage", "current"),
    [
        ("- pulsed_iv: {v_gs: 0 V, v_ds_max: 20 V, i_d_max: 30 A}", 20, 30),
        ("- pulsed_iv: {v_gs: 0 V, v_ds_max: 20 V, i_d_max: 2 A}", 20, 2),
        ("- pulsed_iv: {v_gs: 0 V, v_ds_max: 5 V}", 5, 100),
        ("- third_quadrant: {v_gs: 0 V, i_d_max: 8 A}", 5, 8),
    ],
)
def test_the_tracer_reaches_one_level_and_passes_neither_by_more_than_5_percent(
    step, voltage, current
):
    trial = Trial(recipe(step))
    trial.run()
    peaks = trial.twin.peaks
    assert 0.97 < max(peaks.voltage / voltage, peaks.current / current) <= 1.05


def test_the_tracer_never_passes_a_rating():
    device = "{id: A, model: sic_jfet_lot_a, ratings: {i_d_pulsed: 50 A}}"
    trial = Trial(recipe("- pulsed_iv: {v_gs: 0 V, v_ds_max: 20 V}", device))
    run = trial.run()
    assert 49 < trial.twin.peaks.current <= 50
    assert value(run, "i_sat") is None
    assert value(run, "r_on") == pytest.approx(0.099, rel=0.02)


def test_the_open_circuit_voltage_stays_within_the_bench_limit():
    trial = Trial(recipe("- pulsed_iv: {v_gs: 0 V, v_ds_max: 12 V}"), bench(("3300 V", "12 V")))
    assert max(own.settings["open_circuit_voltage"] for own in trial.run().measurements) <= 12


@pytest.mark.parametrize("highest_first", [True, False])
@pytest.mark.parametrize("terminator", ["\n", "\r\n", ""])
@pytest.mark.parametrize("address", ["GPIB0::23::INSTR", "TCPIP0::127.0.0.1::1::SOCKET"])
def test_a_curve_in_either_order_with_any_terminator(highest_first, terminator, address):
    if "SOCKET" in address and not terminator:
        terminator = "\0\r\n"
    trial = Trial(recipe(ONE_CURVE), bench(("GPIB0::23::INSTR", address)))
    tracer = trial.twin.instruments["tracer"]
    tracer.highest_first, tracer.terminator = highest_first, terminator
    run = trial.run()
    assert value(run, "i_sat") == pytest.approx(49.4, rel=0.01)
    assert run.measurements[0].data.v_ds.iloc[-1] == pytest.approx(20, rel=0.02)


def test_the_result_does_not_depend_on_what_the_last_user_left():
    trial = Trial(recipe(f"- set_temperature: 25 degC\n{ONE_CURVE}"))
    trial.send("smu", ":FORM REAL,32", ":FORM:ELEM:SENS TIME", ":SOUR1:FUNC:MODE CURR", "NONSENSE")
    trial.send("tracer", "PKPOWER 3", "CSPOL PNP", "STPGEN OUT:ON", "STPGEN NUMBER:5", "NONSENSE")
    trial.send("dmm", "UNIT:TEMP F", "SAMP:COUN 9", "TRIG:SOUR BUS")
    trial.send("psu", "VOLT:LIMIT 1", "OUTP:TIM:DATA 1", "OUTP:TIM ON")
    trial.send("relays", "ROUT:CLOS (@103,104)")
    assert value(trial.run(), "i_sat") == pytest.approx(47.56, rel=0.005)


def test_a_setting_that_does_not_take_is_a_fault():
    trial = Trial(recipe(ONE_CURVE))
    trial.twin.instruments["tracer"].ignored.add("PKPOWER 3000")
    trial.fails(Fault, "kept PKPOWER at 300 when told 3000")


def test_a_sweep_that_never_ends_times_out_and_no_old_curve_is_taken():
    trial = Trial(recipe(ONE_CURVE))
    trial.twin.instruments["tracer"].ignored.add("MEASURE SWEEP")
    assert trial.fails(Fault, "did not finish").measurements == []
    trial.assert_left_safe()


def test_a_relay_that_does_not_close_is_a_fault():
    trial = Trial(recipe(ONE_CURVE))
    trial.twin.instruments["relays"].ignored.add("ROUT:CLOS (")
    trial.fails(Fault, r"did not switch relays \[101, 102\]")


def test_compliance_ends_a_sweep_and_is_flagged_and_left_out():
    run = Trial(recipe(DIODE_SWEEP % "5 mA", DIODE)).run()
    flags = list(run.measurements[0].data.flag)
    assert flags == [0] * (len(flags) - 1) + [Flag.COMPLIANCE]
    assert value(run, "r_s") == pytest.approx(123.78, rel=0.01)


def test_an_overload_is_not_a_number_and_is_flagged_and_left_out():
    trial = Trial(recipe(DIODE_SWEEP % "50 mA", DIODE))
    fixed, auto = ":SENS2:CURR:RANG:AUTO OFF;:SENS2:CURR:RANG 1E-2", ":SENS2:REM 1"
    trial.when("smu", auto, lambda: trial.twin.instruments["smu"].write(f"{fixed}\n".encode()))
    run = trial.run()
    data = run.measurements[0].data
    assert math.isnan(data.current.iloc[-1])
    assert np.array_equal(data.current.isna(), data.flag == Flag.OVERFLOW.value)
    assert value(run, "r_s") == pytest.approx(123.78, rel=0.01)


def test_small_settings_keep_their_precision_on_the_wire():
    trial = Trial(recipe("- diode_iv: {voltage: 1.234567 uV, current_limit: 123.4567 nA}", DIODE))
    trial.run()
    assert ("smu", ":SOUR2:VOLT 1.234567E-06") in trial.messages
    assert ("smu", ":SENS2:CURR:PROT 1.234567E-07") in trial.messages


def test_a_completion_that_comes_early_fetches_no_old_curve():
    early = "twin: {faults: [{type: completes_early, instrument: tracer, at: 0 s}]}\nsetups:"
    run = Trial(recipe(ONE_CURVE), bench(("setups:", early))).run()
    assert value(run, "i_sat") == pytest.approx(49.3, rel=0.01)
    assert value(run, "r_on") == pytest.approx(0.107, rel=0.02)
