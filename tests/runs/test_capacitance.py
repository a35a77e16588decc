"""C(V) from the recipe, through each driver and its twin, to the file."""

from functools import partial

import numpy as np
import pytest
from scipy.integrate import trapezoid
from support import ROOT, Trial, edited_bench, mistakes, recipe, value, values

from benchctl import Fault
from benchctl.bench.operator import Prompt
from benchctl.errors import Interrupted
from benchctl.vocabulary import Flag

BENCH = ROOT / "recipes/benches/capacitance.yaml"
E4980A = 'keysight_e4980a, address: "GPIB0::17::INSTR", options: ["001"]'
OTHERS = [f'{driver}, address: "GPIB0::17::INSTR"' for driver in ("hp_4194a", "keysight_e4990a")]
NO_RELAYS = (
    "    select:\n      open:   {relays: [118]}\n      short:  {relays: [119]}\n"
    "      supply: {relays: [120]}\n",
    "",
)
NO_SUPPLY = (", bias: hv", "")
HEATED = (
    "fixtures:",
    '  psu: {driver: itech_it6700h, address: "GPIB0::5::INSTR"}\n'
    '  dmm: {driver: keysight_34461a, address: "GPIB0::22::INSTR"}\n'
    "heater: {supply: psu, thermometer: dmm, max_power: 150 W}\nfixtures:",
)
GAN = "{id: D1, model: gan_diode}"
THREE = ("c_gs", "c_ds", "c_gd")
REFERENCE = {10: [1159, 403, 68.5], 40: [1159, 220.5, 26.2]}
COMPENSATE = """
- setup: c_junction
  do:
    - compensate: open
    - compensate: short
"""
CURVE = "- {setup: c_junction, do: [junction_capacitance_curve: {v_reverse: 5 V, %s}]}"


bench = partial(edited_bench, BENCH)


def picofarads(run, v_ds):
    return [value(run, name, v_ds=v_ds) * 1e12 for name in THREE]


def curves(run, kind):
    return [own for own in run.measurements if own.kind == kind]


def run_safely(*arguments):
    trial = Trial(*arguments)
    run = trial.run()
    trial.assert_left_safe()
    return run


@pytest.mark.parametrize("analyser", [E4980A, *OTHERS])
def test_each_analyser_gives_the_published_capacitances(analyser):
    run = run_safely(ROOT / "recipes/jfet_guarded_cv.yaml", bench((E4980A, analyser)))
    for v_ds, reference in REFERENCE.items():
        c_gs, c_ds, c_gd = picofarads(run, v_ds)
        assert [c_gs, c_ds, c_gd] == pytest.approx(reference, rel=0.01)
        sums = [value(run, name, v_ds=v_ds) * 1e12 for name in ("c_iss", "c_oss", "c_rss")]
        assert sums == pytest.approx([c_gs + c_gd, c_ds + c_gd, c_gd])
    v_ds = curves(run, "c_ds")[0].data.v_ds.to_numpy()
    c_oss = sum(curves(run, name)[0].data.capacitance.to_numpy() for name in ("c_ds", "c_gd"))
    assert value(run, "q_oss", v_ds=600) == pytest.approx(trapezoid(c_oss, v_ds), rel=0.02)
    energy = trapezoid(c_oss * v_ds, v_ds)
    assert value(run, "e_oss", v_ds=600) == pytest.approx(energy, rel=0.02)
    summed, direct = values(run, "c_iss", v_ds=0, v_gs=-26)
    assert direct / summed == pytest.approx(1, rel=0.01)


def test_the_gan_diode_follows_its_law():
    run = run_safely(ROOT / "recipes/gan_diode_cv.yaml", BENCH)
    found = [value(run, "c_junction", v_reverse=v) * 1e12 for v in (0, 100, 600)]
    assert found == pytest.approx([695.5, 63.45, 13.52], rel=0.01)


@pytest.mark.parametrize(
    "change",
    [
        NO_RELAYS,
        (', options: ["001"]', ""),
        ("type: impedance", "type: impedance\n    passes_analyser_bias: false"),
        ("100 kohm", "1 Mohm"),
    ],
)
def test_other_benches_agree_up_and_down(change):
    run = run_safely(recipe("- guarded_cv: {v_ds: [10 V, 100 V, 40 V]}"), bench(change))
    for v_ds, reference in REFERENCE.items():
        assert picofarads(run, v_ds) == pytest.approx(reference, rel=0.01)
    assert value(run, "q_oss", v_ds=40) is None


def test_the_supply_is_used_only_beyond_the_analysers_range():
    trial = Trial(recipe("- diode_cv: {v_reverse: [0 V, 40 V]}", GAN), BENCH)
    trial.run()
    assert ("hv", "OUTP ON") not in trial.messages
    assert trial.twin.peaks.voltage == pytest.approx(40, rel=0.01)


def test_an_operator_fits_each_standard_once_and_is_not_needed_later():
    steps = "- guarded_cv: &cv {v_ds: 10 V, max_age: 200 h}\n- wait: 64 h\n- guarded_cv: *cv"
    blocked = ("type: impedance", "type: impedance\n    passes_analyser_bias: false")
    run = run_safely(recipe(steps), bench(NO_RELAYS, blocked))
    assert (run.events.kind == "prompt").sum() == 3
    assert [own * 1e12 for own in values(run, "c_ds")] == pytest.approx([403, 403], rel=0.01)


@pytest.mark.parametrize(
    ("between", "changes", "taken"),
    [("wait: 1 h", [], 2), ("wait: 64 h", [], 4), ("set_temperature: 100 degC", [HEATED], 4)],
)
def test_compensation_is_renewed_before_it_goes_stale(between, changes, taken):
    steps = f"- diode_cv: 5 V\n- {between}\n- diode_cv: 5 V"
    run = run_safely(recipe(steps, GAN), bench(*changes))
    assert len(curves(run, "compensation")) == taken


def test_without_compensation_the_open_is_added():
    steps = "- guarded_cv: 40 V\n- guarded_cv: {v_ds: 40 V, compensated: false}"
    run = run_safely(recipe(steps), BENCH)
    (empty,) = (
        own.data
        for own in curves(run, "compensation")
        if (own.conditions["setup"], own.conditions["standard"]) == ("c_gd", "open")
    )
    stray = -1 / (2 * np.pi * 1e5 * empty.reactance.mean())
    right, wrong = values(run, "c_gd")
    assert stray > 0.05 * right
    assert (wrong - right) / stray == pytest.approx(1, rel=0.02)


def test_without_the_guard_the_other_two_are_added_in_series():
    unguarded = bench((", source: guard", ""))
    run = run_safely(recipe("- guarded_cv: 10 V"), unguarded)
    c_gs, c_ds, c_gd = REFERENCE[10]
    assert picofarads(run, 10)[2] == pytest.approx(c_gd + 1 / (1 / c_gs + 1 / c_ds), rel=0.01)
    assert "source NOT guarded" in run.results.set_index("name").method["c_gd"]


def test_a_gate_that_does_not_block_gives_flags_and_reasons():
    run = run_safely(recipe("- guarded_cv: {v_ds: [0 V, 10 V, 100 V], v_gs: -5 V}"), BENCH)
    assert all(own["value"] is None and own["reason"] for own in run.to_dict()["results"])
    for name in THREE:
        assert all(flag & Flag.LOSSY for flag in curves(run, name)[0].data.flag)


def test_only_the_lossy_capacitance_is_withheld():
    run = run_safely(recipe("- guarded_cv: {v_ds: 40 V, frequency: 10 kHz}"), BENCH)
    assert abs(curves(run, "c_gd")[0].data.dissipation[0]) == pytest.approx(0.25, rel=0.1)
    assert value(run, "c_gd") is value(run, "c_oss") is None
    assert value(run, "c_gs") * 1e12 == pytest.approx(1159, rel=0.01)


@pytest.mark.parametrize(
    ("steps", "changes", "message"),
    [
        (CURVE % "", [], "open compensation of c_junction at 100 kHz, with bias from the analyser"),
        (COMPENSATE + CURVE % "frequency: 1 MHz", [], "it was taken at 100 kHz"),
        (COMPENSATE + "- wait: 25 h\n" + CURVE % "", [], "is stale: it is 25 h"),
        (COMPENSATE + "- set_temperature: 140 degC\n" + CURVE % "", [HEATED], "120 K away"),
        ("- diode_cv: 41 V", [NO_SUPPLY], "41 V needs the role 'bias'"),
        ("- diode_cv: 500 V", [("    limits: {voltage: 1000", "    limits: {voltage: 200")], "200"),
        ("- diode_cv: -1 V", [], "zero or more"),
        ("- diode_cv: {v_reverse: 1 V, frequency: 5 MHz}", [], "20 Hz to 2 MHz"),
        ("- diode_cv: {v_reverse: 1 V, level: 5 V}", [], "5 mV to 2 V"),
        ("- diode_cv: 1 V", [("cathode: high", "drain: high")], "needs the anode and the cathode"),
        ("- diode_cv: 1 V", [("anode: low", "anode: guard")], "one on high and one on low"),
    ],
)
def test_mistakes_are_named_beforehand(steps, changes, message):
    assert message in "\n".join(mistakes(recipe(steps, GAN), bench(*changes)))


def test_combining_needs_all_three_curves():
    (line,) = mistakes(recipe("- combine_capacitances: -26 V"), BENCH)
    assert "measure c_gs and c_ds and c_gd first" in line


def test_compensation_that_goes_stale_unforeseen_is_a_fault_before_any_bias():
    trial = Trial(recipe(COMPENSATE + CURVE % "max_age: 1 ms", GAN), BENCH)
    trial.fails(Fault, "compensation of c_junction .* is stale")
    assert trial.twin.peaks.voltage == 0


def test_a_short_that_is_not_one_is_a_fault():
    trial = Trial(recipe("- diode_cv: 5 V", GAN), bench(NO_RELAYS))
    operator = trial.rig.operator
    ask = operator.ask
    operator.ask = lambda prompt: "short" in prompt.text or ask(prompt)
    trial.fails(Fault, "check that the fixture is really short")


def test_an_interrupted_sweep_keeps_its_points():
    trial = Trial(recipe("- guarded_cv: [0 V, 10 V, 20 V, 30 V]"), BENCH)
    trial.when("lcr", "LEV 20", lambda: setattr(trial.stop, "reason", "a signal"))
    run = trial.fails(Interrupted, "a signal")
    assert len(curves(run, "c_ds_raw")[0].data) == len(curves(run, "c_ds")[0].data) == 2
    trial.assert_left_safe()


def test_a_position_that_the_last_user_left_is_not_trusted():
    trial = Trial(
        recipe("- diode_cv: {v_reverse: 30 V, compensated: false}", GAN), bench(NO_RELAYS)
    )
    trial.twin.operator.ask(Prompt("", position=("bias", "supply")))
    run = trial.run()
    assert "Fixture 'guarded': Set" in run.events.query("kind == 'prompt'").text.item()
    assert trial.twin.peaks.voltage == pytest.approx(30, rel=0.01)
