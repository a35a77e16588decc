import pytest
from small_benches import HEATERS, completed, lab
from support import DIODE, Trial, mistakes, recipe, value, values

from benchctl import Fault

CONTROLLERS = ["lakeshore", "stream"]
READING = {"lakeshore": "KRDG?", "stream": "TMPD?"}
SWEEP = """
- for: {case: [40 degC, 120 degC]}
  do:
    - set_temperature: $case
    - diode_iv: {voltage: {from: 0 V, to: 5 V, step: 50 mV}, current_limit: 50 mA}
"""


def on(heater, steps, device=DIODE, **options):
    return Trial(recipe(steps, device), lab(heater, smu="keithley_2400", **options))


def test_a_temperature_sweep_gives_the_same_results_on_every_heater():
    trials = [on(heater, SWEEP) for heater in HEATERS]
    first, *others = runs = list(map(completed, trials))
    for name in ("ideality", "r_s", "v_forward"):
        for run in others:
            assert values(run, name) == pytest.approx(values(first, name), rel=0.005)
    for trial, run in zip(trials, runs, strict=True):
        assert run.measurements[0].data.time.diff().max() < 5
        assert trial.twin.peaks.temperature < 393.15 + 5


def test_traps_are_measured_at_0_degc_on_a_thermostream():
    steps = (
        "- trap_recovery: {temperature: [0 degC], v_stress: [0 V, -100 V], record_time: 2 s,"
        " rest_time: 0 s, bake_time: 0 s}"
    )
    path = recipe(steps, "{id: G1, model: gan_diode}")
    trial = Trial(path, lab("stream", smu="keithley_2400"))
    assert value(trial.run(), "r_dynamic_ratio", temperature=273.15, v_stress=-100) > 1.05
    assert trial.twin.block.temperature == pytest.approx(273.15, abs=0.5)
    trial.assert_left_safe()
    for heater in ("supply", "lakeshore"):
        assert "this heater cannot cool" in mistakes(path, lab(heater, smu="keithley_2400"))[0]


@pytest.mark.parametrize(("target", "end"), [(300, 225), (-120, -99)])
def test_check_refuses_what_a_thermostream_cannot_reach(target, end):
    (message,) = mistakes(recipe(f"- set_temperature: {target} degC"), lab("stream"))
    assert message.startswith("recipe.yaml:3:")
    assert f"stops at {end} degC" in message


@pytest.mark.parametrize(
    ("heater", "limit", "start"),
    [("lakeshore", "TLIMIT A,318.1", "RANGE 1,3"), ("stream", "ULIM 45", "FLOW 1")],
)
def test_its_own_limit_is_set_before_it_heats(heater, limit, start):
    trial = on(heater, "- set_temperature: 40 degC", limits="{temperature: 40 degC}")
    trial.run()
    assert trial.last("heat", limit) < trial.last("heat", start)


@pytest.mark.parametrize("heater", CONTROLLERS)
@pytest.mark.parametrize(
    ("state", "message"), [("open", "sensor is lost"), ("detached", "may have come off")]
)
def test_a_lost_sensor_cuts_it_out(heater, state, message):
    trial = on(heater, "- set_temperature: 100 degC\n- wait: 30 min")
    trial.when("heat", READING[heater], lambda: setattr(trial.twin.block, "sensor", state), 10)
    trial.fails(Fault, message)
    assert trial.twin.peaks.temperature < 373.15 + 25
    trial.assert_left_safe()


@pytest.mark.parametrize(("heater", "off"), [("lakeshore", "RANGE 1,0"), ("stream", "FLOW 0")])
def test_one_that_stops_by_itself_is_a_fault(heater, off):
    trial = on(heater, "- set_temperature: 100 degC")
    instrument = trial.twin.instruments["heat"]
    trial.when("heat", READING[heater], lambda: instrument.write(f"{off}\n".encode()), 5)
    trial.fails(Fault, "has (switched output 1 off|stopped its air)")


def test_a_prompt_warns_of_frost():
    trial = on("stream", "- set_temperature: -10 degC\n- ask: Look")
    prompts = trial.run().events.query("kind == 'prompt'").text
    assert "The fixture is COLD: -" in prompts.iloc[0]


@pytest.mark.parametrize(
    ("heater", "entry", "message"),
    [
        ("supply", "{max_power: 1 W}", "give a 'controller', or a 'supply' and a 'thermometer'"),
        ("supply", "{supply: heat, thermometer: dmm}", "'max_power' is missing"),
        ("supply", "{supply: heat, max_power: 1 W}", "'thermometer' is missing"),
        ("supply", "{controller: heat, supply: heat}", "not both"),
        ("supply", "{controller: heat}", "a TemperatureController is needed"),
        ("lakeshore", "{controller: heat.3}", "no heater output"),
        ("lakeshore", "{controller: heat.2, max_power: 100 W}", "at most 50 W into 25 ohm"),
        ("lakeshore", "{controller: heat, sensor: type_k}", "pt100 only"),
        ("stream", "{controller: heat}", "write 'sensor: type_k'"),
        ("stream", "{controller: heat, sensor: type_t, max_power: 1 W}", "leave max_power out"),
    ],
)
def test_a_heater_that_cannot_work_is_refused_at_its_line(heater, entry, message):
    (found,) = mistakes(recipe("- wait: 1 s"), lab(heater, entry))
    assert found.startswith("bench.yaml:1:")
    assert message in found


@pytest.mark.parametrize("heater", CONTROLLERS)
def test_one_that_restarts_is_set_up_again_and_settles(heater):
    trial = on(heater, "- set_temperature: 60 degC\n- wait: 1 min")
    fault = "{type: restart, instrument: heat, at: 20 s, duration: 10 s}"
    trial.bench.write_text(f"{trial.bench.read_text()}\ntwin: {{faults: [{fault}]}}")
    trial = Trial(trial.recipe, trial.bench)
    assert "gap" in set(completed(trial).events.kind)
    assert trial.twin.block.temperature == pytest.approx(333.15, abs=1)


@pytest.mark.parametrize(
    ("heater", "left", "found"),
    [
        ("lakeshore", "OUTMODE 1,1,1,0;OUTMODE 3,1,1,0;RANGE 1,3;RANGE 3,1", "heat.1, heat.3"),
        ("stream", "FLOW 1", "heat.1"),
    ],
)
def test_whatever_was_left_on_is_switched_off(heater, left, found):
    trial = on(heater, "- wait: 1 s")
    trial.send("heat", left)
    assert completed(trial).events.query("kind == 'found_on'").text.item().endswith(found)


def test_no_air_flows_while_the_head_is_up():
    trial = on("stream", "- set_temperature: 60 degC")
    trial.send("heat", "HEAD 0")
    trial.fails(Fault, "its head is up; lower it")
    assert ("heat", "FLOW 1") not in trial.messages


@pytest.mark.parametrize("heater", ["supply", "lakeshore"])
@pytest.mark.parametrize("target", [30, 50, 100, 150])
def test_a_block_that_is_still_hot_is_taken_over_without_a_false_alarm(heater, target):
    trial = on(heater, f"- set_temperature: {target} degC\n- wait: 20 min")
    block, nearly = trial.twin.block, 273.15 + target - 0.1
    block.restore({**block.state(), "temperature": nearly, "sensed": nearly})
    completed(trial)
    assert block.temperature == pytest.approx(273.15 + target, abs=0.5)
