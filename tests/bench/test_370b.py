import pytest
from small_benches import completed, lab
from support import Trial, mistakes, recipe, value

CURVE = "- pulsed_iv: {v_gs: %s, v_ds_max: %s, i_d_max: %s}"


def on(tracer, **options):
    return lab(curve_tracer=tracer, gate="keithley_238", **options)


def test_it_gives_the_371s_results():
    path = recipe(CURVE % ("0 V", "10 V", "5 A"))
    ours, theirs = (completed(Trial(path, on(own))) for own in ("tektronix_370b", "tektronix_371a"))
    assert value(ours, "r_on") == pytest.approx(value(theirs, "r_on"), rel=0.03)


@pytest.mark.parametrize(
    ("step", "voltage", "current"),
    [
        (CURVE % ("0 V", "10 V", "10 A"), 10, 10),
        (CURVE % ("-24 V", "60 V", "1 A"), 60, 1),
        ("- third_quadrant: {v_gs: 0 V, i_d_max: 3 A}", 5, 3),
    ],
)
def test_it_reaches_one_level_and_passes_neither_by_more_than_5_percent(step, voltage, current):
    trial = Trial(recipe(step), on("tektronix_370b"))
    trial.run()
    peaks = trial.twin.peaks
    assert 0.97 < max(peaks.voltage / voltage, peaks.current / current) <= 1.05
    trial.assert_left_safe()


def test_its_uncalibrated_supply_stays_within_the_bench_limit():
    bench = on("tektronix_370b", limits="{voltage: 30 V}")
    trial = Trial(recipe(CURVE % ("-24 V", "30 V", "0.1 A")), bench)
    trial.run()
    assert 25 < trial.twin.peaks.voltage <= 30


def test_check_names_its_envelope():
    (message,) = mistakes(recipe(CURVE % ("0 V", "20 V", "5 A")), on("tektronix_370b"))
    assert "at most 10 A to 16 V, 2 A to 80 V" in message


def test_a_pulsed_rating_does_not_hold_for_a_sweep_of_the_mains():
    device = "{id: A, model: sic_jfet_lot_a, ratings: {i_d: 2 A}}"
    (message,) = mistakes(recipe(CURVE % ("0 V", "10 V", "5 A"), device), on("tektronix_370b"))
    assert "gives no short pulses, and 5 A is beyond the device's i_d rating" in message


def test_a_leakage_is_no_surer_than_the_reading_that_it_comes_from():
    steps = "- drain_leakage: {v_gs: -15 V, v_ds_max: 500 V}"
    run = completed(Trial(recipe(steps, "{id: T1, model: si_igbt_3300v}"), on("tektronix_370b")))
    (leak,) = run.results.itertuples()
    assert leak.value == pytest.approx(50e-9, abs=10e-9)
    assert 2.8e-9 < leak.stderr < 10e-9  # it reads in steps of 10 nA
