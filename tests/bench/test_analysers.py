import pytest
from support import ROOT, Trial, recipe, value, write

from benchctl import Fault, UnsafeBench

E4980A = 'keysight_e4980a, address: "GPIB0::17::INSTR", options: ["001"]'
DRIVERS = ("hp_4194a", "keysight_e4980a", "keysight_e4990a")
LEFT_BEHIND = {
    "hp_4194a": ("IMP14;FMT2;SWM1;NOP=11;SWD2", "BIAS=30", "NONSENSE"),
    "keysight_e4980a": (":FORM:DATA REAL,64", ":BIAS:VOLT:LEV 30", ":BIAS:STAT 1", "NONSENSE"),
    "keysight_e4990a": (":FORM:DATA REAL", ":SOUR1:BIAS:VOLT 30", ":SOUR:BIAS:STAT ON", "NONSENSE"),
}


def trial_on(driver, steps="- diode_cv: {v_reverse: [0 V, 10 V]}"):
    text = (ROOT / "recipes/benches/capacitance.yaml").read_text()
    if driver != "keysight_e4980a":
        text = text.replace(E4980A, f'{driver}, address: "GPIB0::17::INSTR"')
    return Trial(recipe(steps, "{id: D1, model: gan_diode}"), write("bench.yaml", text))


@pytest.mark.parametrize("driver", DRIVERS)
def test_what_the_last_user_left_is_switched_off_and_changes_nothing(driver):
    trial = trial_on(driver)
    trial.send("lcr", *LEFT_BEHIND[driver])
    run = trial.run()
    assert value(run, "c_junction", v_reverse=0) * 1e12 == pytest.approx(695.5, rel=0.01)
    assert "found_on" in set(run.events.kind)
    trial.assert_left_safe()


@pytest.mark.parametrize(
    ("driver", "frequencies"),
    [
        ("hp_4194a", "1 MHz, 100 Hz"),
        ("keysight_e4980a", "1 MHz"),
        ("keysight_e4990a", "1 MHz, 1 kHz"),
    ],
)
def test_other_frequencies_in_any_order(driver, frequencies):
    steps = f"- {{for: {{f: [{frequencies}]}}, do: [diode_cv: {{v_reverse: 10 V, frequency: $f}}]}}"
    trial = trial_on(driver, f"- diode_cv: 10 V\n{steps}")
    first, *others = trial.run().results.value * 1e12
    assert others == pytest.approx([first] * len(others), rel=0.02)


@pytest.mark.parametrize(
    ("driver", "bias", "trigger"),
    [
        ("hp_4194a", "BIAS=10", "SWTRG"),
        ("keysight_e4980a", "LEV 10", ":TRIG:IMM"),
        ("keysight_e4990a", "VOLT 10", ":TRIG:SING"),
        ("keysight_e4990a", "VOLT 10", "*OPC"),
    ],
)
def test_a_sweep_that_never_starts_or_ends_is_a_fault_and_gives_no_point(driver, bias, trigger):
    trial = trial_on(driver)
    trial.when("lcr", bias, lambda: trial.twin.instruments["lcr"].ignored.add(trigger))
    run = trial.fails(Fault, "did not finish|no new reading")
    assert len(run.measurements[-1].data) == 1
    trial.assert_left_safe()


def test_an_option_that_is_not_fitted_is_named():
    trial = trial_on("keysight_e4980a")
    trial.twin.instruments["lcr"].options = ()
    trial.fails(UnsafeBench, "has no option 001")
