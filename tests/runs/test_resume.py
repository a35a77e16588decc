import errno
import gc
import shutil
import subprocess
import sys
import threading
from contextlib import nullcontext, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest
from serving import served, wait_for
from support import ONE_CURVE, ROOT, Trial, bench, command, mistakes, recipe, values, write

import benchctl
from benchctl import Fault, InputError, Interrupted, open_run
from benchctl.bench.guardian import report_path
from benchctl.bench.links.link import Link
from benchctl.clock import StopRequest
from benchctl.engine import runner
from benchctl.engine.runner import Paused, Sitting
from benchctl.recipe.loading import load_plan
from benchctl.store.journal import Journal, read_frames
from benchctl.store.naming import journal_path
from benchctl.store.writer import RunWriter

RUN = Path("run.h5")
LOT_C = "{id: C1, model: sic_jfet_lot_c, parameters: {ageing_time: 200 s}}"
GAN = "{id: G1, model: gan_diode}"
STRESS = "- reverse_current_stress: {current: 5 A, duration: 45 s}"
THREE_CURVES = "- pulsed_iv: {v_gs: [0 V, -4 V, -8 V], v_ds_max: 20 V}"
CRITERION = "- expect: {r_on: {max: 9 ohm}}"
UNREHEARSED = runner.Forecast(None, (0.0, 1.0), 0, ())
PROTOCOLS = {
    "pulsed_iv": (
        f"- repeat: {{every: 1 min, for: 2 min}}\n  do:\n  {THREE_CURVES}\n{CRITERION}",
        LOT_C,
    ),
    "capacitance": (
        """
        - setup: c_junction
          do:
          - for: {standard: [open, short]}
            do: [compensate: {standard: $standard, serves: 0 V}]
          - junction_capacitance_curve: {v_reverse: [0 V, 5 V]}
        - diode_cv: {v_reverse: [0 V, 10 V, 100 V]}
        """,
        GAN,
    ),
    "double_pulse": (
        """
        - setup: double_pulse
          do: [double_pulse: {v_bus: 400 V, i_load: 10 A, v_gs_on: 15 V, v_gs_off: -4 V}]
        """,
        "{id: M1, model: sic_mosfet_1200v}",
    ),
    "degradation": (
        """
        - stress_pause: 30 degC
        - repeat: {split: 55 s, into: 30 s, until: {result: r_on_drift, reaches: 50 %}}
          do:
          - reverse_current_stress: {current: 5 A, duration: $share}
          - stress_pause: 30 degC
          - report_drifts
        - summarise_stress
        """,
        LOT_C,
    ),
    "traps": (
        """
        - trap_recovery:
            {temperature: [40 degC, 50 degC], v_stress: [0 V, -100 V], record_time: 5 s,
             rest_time: 15 s, bake_time: 20 min}
        """,
        GAN,
    ),
}


class Quiet:
    def following(self, activity, progress):
        return nullcontext()


def start(steps, device=LOT_C, on=None, path=RUN, **terms):
    plan = load_plan(recipe(steps, device), on)
    return open_run(runner.dry_run(plan, path, 0, StopRequest(), Quiet(), Sitting(**terms)))


def go_on(path=RUN, **terms):
    return open_run(runner.resume(path, StopRequest(), Quiet(), True, Sitting(**terms)))


def sittings(steps, device):
    """Resumes until it is done. Returns the run and the number of breaks."""
    for breaks in range(200):
        with suppress(Interrupted):
            return go_on() if breaks else start(steps, device), breaks
    pytest.fail("the run makes no progress")


def interrupted(steps, instrument, text, occurrence=1, device=LOT_C):
    trial = Trial(recipe(steps, device))
    trial.when(instrument, text, lambda: setattr(trial.stop, "reason", "Ctrl-C"), occurrence)
    return trial.fails(Interrupted, "Ctrl-C").path


def events(run, kind):
    return run.events.query("kind == @kind").text.tolist()


def with_faults(*faults):
    return bench(("\ninstruments:", f"\ntwin: {{faults: [{', '.join(faults)}]}}\ninstruments:"))


def stress_times(run):
    (log,) = (own for own in run.measurements if own.kind == "stress")
    return log.to_numpy()["time"].tolist()


def assert_same_points(run, unbroken, exactly=False):
    """Reheating draws other noise."""
    assert (run.status, run.criteria.passed.tolist()) == (
        "completed",
        unbroken.criteria.passed.tolist(),
    )
    ours, theirs = ([m for m in own.measurements if m.kind != "heater"] for own in (run, unbroken))
    assert [(m.kind, m.conditions) for m in ours] == [(m.kind, m.conditions) for m in theirs]
    for one, other in zip(ours, theirs, strict=True):
        assert len(one.to_numpy()) == len(other.to_numpy())
        if exactly and one.kind.endswith("_raw"):
            assert np.allclose(one.data, other.data, rtol=0, atol=1e-12)
        if one.kind == "stress":
            assert one.data.time.tolist() == pytest.approx(other.data.time.tolist(), abs=0.5)
    ours, theirs = (own.to_dict()["results"] for own in (run, unbroken))
    assert [(r["name"], r["conditions"]) for r in ours] == [
        (r["name"], r["conditions"]) for r in theirs
    ]
    for name in ("r_on", "c_junction", "e_off", "r_dynamic_ratio", "inverter_time"):
        assert values(run, name) == pytest.approx(values(unbroken, name), rel=0.01)
    assert values(run, "r_on_drift") == pytest.approx(values(unbroken, "r_on_drift"), abs=0.003)


class Killer:
    """Once it strikes, nothing more reaches the journal or the run file, as after SIGKILL."""

    def __init__(self, monkeypatch):
        self.dead = False
        append, finish = Journal.append, RunWriter.finish

        def append_if_alive(*arguments):
            if not self.dead:
                append(*arguments)

        def finish_if_alive(writer, *arguments, **options):
            if not self.dead:
                return finish(writer, *arguments, **options)
            writer._publisher.stop()
            writer._journal.close()
            writer._unlock()
            self.dead = False
            return writer.path

        monkeypatch.setattr(Journal, "append", append_if_alive)
        monkeypatch.setattr(RunWriter, "finish", finish_if_alive)

    def strike(self):
        self.dead = True
        raise Interrupted("killed")


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_killed_at_every_checkpoint_it_gives_the_points_of_an_unbroken_run(protocol, monkeypatch):
    unbroken = start(*PROTOCOLS[protocol], path=Path("unbroken.h5"))
    killer, checkpoint, seen = Killer(monkeypatch), RunWriter.checkpoint, set()

    def die_after(writer, state):
        checkpoint(writer, state)
        if not killer.dead and state["time"] not in seen:
            seen.add(state["time"])
            killer.strike()

    monkeypatch.setattr(RunWriter, "checkpoint", die_after)
    run, breaks = sittings(*PROTOCOLS[protocol])
    assert_same_points(run, unbroken, exactly=protocol == "double_pulse")
    assert len(events(run, "gap")) == breaks >= 3
    assert (run.abandoned, events(run, "repeat")) == ([], [])
    assert not journal_path(RUN).exists()


@pytest.mark.parametrize("killed", [True, False])
def test_cut_at_arbitrary_messages(killed, monkeypatch):
    steps = f"{THREE_CURVES}\n{STRESS}\n- on_resistance\n- wait: 25 s\n{ONE_CURVE}"
    killer, send, sent, cuts = Killer(monkeypatch), Link.write, [0], []

    def cut(link, *arguments):
        send(link, *arguments)
        sent[0] += 1
        if cuts and sent[0] == cuts[0]:
            sent[0] = -(10**6)  # the safe state goes undisturbed
            cuts.pop(0)
            if killed:
                killer.strike()
            raise Interrupted("Ctrl-C")

    def count_anew(writer, *arguments):
        sent[0] = 0
        begin(writer, *arguments)

    begin = RunWriter.__init__
    monkeypatch.setattr(RunWriter, "__init__", count_anew)
    monkeypatch.setattr(Link, "write", cut)
    unbroken = start(steps, path=Path("unbroken.h5"))
    cuts += sorted(np.random.default_rng(1).integers(1, sent[0] // 2, 10).tolist())
    run, breaks = sittings(steps, LOT_C)
    assert breaks >= 5
    assert events(run, "repeat")
    assert_same_points(run, unbroken)


def test_a_kill_between_a_point_and_its_checkpoint_repeats_no_point():
    path = interrupted(STRESS, "stress", "MEAS", 18)
    frames = list(read_frames(journal := journal_path(path)))
    last_point = [end for stream, *_, end in frames if stream][-1]
    journal.write_bytes(journal.read_bytes()[: last_point + 9])
    assert stress_times(benchctl.resume(path)) == pytest.approx([0, 10, 20, 30, 40, 45], abs=0.1)
    assert open_run("trial-before-resume.h5").status == "interrupted"


def test_steps_together_are_repeated_and_what_they_stored_is_set_aside():
    steps = f"{ONE_CURVE}\n- together:\n  {THREE_CURVES}\n  {CRITERION}\n  - wait: 10 min"
    with pytest.raises(Paused):
        start(steps, time_allowed=300, forecast=UNREHEARSED)
    run = go_on(idle=3600.0)
    standing, abandoned = (
        [own.conditions["v_gs"] for own in chosen if own.kind == "output"]
        for chosen in (run.measurements, run.abandoned)
    )
    assert (standing, abandoned) == ([-4, 0, -4, -8], [0, -4, -8])
    assert len(run.abandoned_results) == 3 * len(run.results) / 4
    assert (len(run.criteria), len(events(run, "repeat"))) == (1, 1)
    assert run.measurements[-1].started - run.abandoned[-1].started > timedelta(hours=1)
    assert run.events.utc.iloc[-1] - run.started > timedelta(seconds=3599 + run.duration)
    assert events(run, "gap")[0].startswith("resumed after 3600.0 s")
    with h5py.File(RUN) as file:
        assert len(file["measurements"]) == len(run.measurements)
        assert {group.attrs["abandoned"] for group in file["abandoned"].values()} == {True}
    assert len(run.abandoned[0].data) > 0


def test_it_goes_by_what_was_stored_and_restores_temperature_before_bias():
    write("sequences/mine.yaml", f"steps:\n- set_temperature: 40 degC\n{STRESS}")
    trial = Trial(recipe("- mine", LOT_C), bench(), ("steps.1.wait=7 s",))
    trial.when("stress", "MEAS", lambda: setattr(trial.stop, "reason", "Ctrl-C"), 12)
    path = trial.fails(Interrupted, "Ctrl-C").path
    for name in ("sequences/mine.yaml", "recipe.yaml", "bench.yaml"):
        Path(name).unlink()
    report_path(path).write_text('{"events": [{"kind": "guardian", "text": "all off"}]}')
    run = go_on(path, idle=7200.0)
    (log,) = (own.data for own in run.measurements if own.kind == "stress")
    assert log.time.tolist() == pytest.approx([0, 10, 20, 30, 40, 45], abs=0.1)
    assert log.temperature.tolist() == pytest.approx([313.15] * 6, abs=1.5)
    assert [own.kind for own in run.measurements] == ["heater", "stress"]
    assert (events(run, "step")[-1], events(run, "guardian")) == ("wait", ["all off"])
    assert not report_path(path).exists()


def test_a_repeat_remembers_its_first_round():
    steps = f"""
    - repeat: {{times: 9, until: {{result: r_on, drift: 2.5 %}}}}
      do:
      - on_resistance
      {STRESS}
    """
    unbroken = start(steps, path=Path("unbroken.h5"))
    run = benchctl.resume(interrupted(steps, "stress", "MEAS", 70))
    assert events(run, "drift") == events(unbroken, "drift") != []


@pytest.mark.parametrize(
    ("idle", "outcome"), [(3600, nullcontext()), (2e5, pytest.raises(Fault, match="stale"))]
)
def test_a_pause_ages_a_calibration(idle, outcome):
    steps = """
    - setup: c_junction
      do:
      - for: {standard: [open, short]}
        do: [compensate: {standard: $standard, serves: 0 V}]
      - wait: 1 h
      - junction_capacitance_curve: {v_reverse: 0 V}
    """
    with pytest.raises(Paused):
        start(steps, GAN, time_allowed=1800)
    with pytest.raises(Paused):
        go_on(idle=idle, time_allowed=600)
    with outcome:
        assert values(go_on(), "c_junction")


def test_a_sitting_ends_in_time_and_starts_no_step_that_would_not_fit():
    steps = "- wait: 200 s\n- together: [wait: 150 s]"
    with pytest.raises(Paused, match="time allowed is up") as paused:
        start(steps, time_allowed=160)
    assert (paused.value.path, open_run(RUN).status) == (RUN, "interrupted")
    assert (used := open_run(RUN).duration) <= 160
    with pytest.raises(Paused, match="would not fit"):
        go_on(time_allowed=300)
    assert open_run(RUN).duration - used < 120
    run = go_on(time_allowed=300)
    assert (run.status, events(run, "repeat")) == ("completed", [])
    assert 350 < run.duration < 380  # each sitting opens the bench


def test_the_next_run_takes_the_device_over():
    aged = start("- reverse_current_stress: {current: 5 A, duration: 200 s}\n- wait: 10 min")
    state = runner.final_twin_state(aged.path)
    fresh = start("- on_resistance", path=Path("fresh.h5"))
    after = start("- on_resistance", path=Path("after.h5"), twin_state=state)
    assert values(after, "r_on")[0] / values(fresh, "r_on")[0] == pytest.approx(1.044, abs=0.01)


def test_unattended_a_prompt_is_a_fault():
    with pytest.raises(Fault, match="nobody is there"):
        start("- ask: Turn it over", unattended=True)
    forecast = runner.rehearse(load_plan("recipe.yaml"), 0, StopRequest(), Quiet())
    assert forecast.prompts == ("Turn it over",)


def test_what_cannot_be_resumed_is_refused_untouched(monkeypatch):
    def refused(path, cause):
        before = {own: own.read_bytes() for own in Path().glob("*.h5*") if own.suffix != ".lock"}
        with pytest.raises(InputError, match=cause):
            benchctl.resume(path)
        assert all(own.read_bytes() == data for own, data in before.items())

    trial = Trial(recipe(STRESS, LOT_C))
    trial.when("stress", "MEAS", lambda: refused("trial.h5", "still running"))
    trial.when("stress", "MEAS", lambda: setattr(trial.stop, "reason", "Ctrl-C"), 2)
    path = trial.fails(Interrupted, "Ctrl-C").path
    refused(shutil.copy(path, "copy.h5"), "journal is missing")
    refused(start("- wait: 1 s").path, "completed")
    refused("absent.h5", "does not exist")


def test_another_instrument_is_refused_before_anything_is_energised():
    path = interrupted(STRESS, "stress", "MEAS", 12)
    logged = stress_times(open_run(path))
    original = open_run(path).instruments["smu"]
    writer = RunWriter(path, runner.read_unfinished(path), lambda: open_run(path).duration)
    writer.instrument("smu", "Keysight Technologies,B2902A,another,1", original["settings"])
    writer.finish("interrupted")
    for _ in range(2):
        with pytest.raises(Fault, match="smu is not the instrument that began"):
            benchctl.resume(path)
    assert (stress_times(open_run(path)), events(open_run(path), "continue")) == (logged, [])


@pytest.mark.parametrize(
    "fault",
    [
        "{type: restart, instrument: stress, at: 20 s}",
        "{type: unplugged, instrument: stress, at: 20 s, duration: 30 s}",
        "{type: late_reply, instrument: smu, at: 20 s, duration: 30 s}",
    ],
)
def test_a_stress_rides_out_a_lost_link(fault):
    run = start(STRESS, on=with_faults(fault))
    assert stress_times(run) == pytest.approx([0, 10, 20, 30, 40, 45], abs=0.1)
    assert len(events(run, "link_lost")) == len(events(run, "gap")) == 1


def test_a_pulse_is_repeated_only_by_hand():
    on = with_faults("{type: late_reply, instrument: tracer, at: 30 s, duration: 200 s}")
    with pytest.raises(Fault, match="tracer"):
        start(f"- wait: 40 s\n{ONE_CURVE}", on=on)
    assert events(open_run(RUN), "link_lost") == []
    assert len(events(benchctl.resume(RUN), "repeat")) == 1


def test_a_link_that_keeps_failing_ends_the_run():
    faults = [f"{{type: restart, instrument: stress, at: {n} min}}" for n in range(1, 6)]
    with pytest.raises(Fault, match="confirmed safe"):
        start(STRESS.replace("45 s", "10 min"), on=with_faults(*faults))
    assert len(events(open_run(RUN), "link_lost")) == 3


def test_a_full_disk_ends_the_run_safely_and_it_goes_on_later(monkeypatch):
    class Full:
        def __init__(self, file):
            self.file = file

        def __getattr__(self, name):
            return getattr(self.file, name)

        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    def fill():
        still_open = (o for o in gc.get_objects() if type(o) is Journal and not o._file.closed)
        (journal,) = (own for own in still_open if own.path.is_relative_to(Path.cwd()))
        journal._file = Full(journal._file)

    trial = Trial(recipe(STRESS, LOT_C))
    trial.when("stress", "MEAS", fill, 14)
    run = trial.fails(Fault, "(?s)No space left.*confirmed safe")
    trial.assert_left_safe()
    assert (run.status, stress_times(run)[0]) == ("failed", 0)
    assert stress_times(benchctl.resume(run.path)) == pytest.approx(
        [0, 10, 20, 30, 40, 45], abs=0.1
    )


def test_the_command_is_offered_and_works():
    on = with_faults("{type: sensor_open, at: 20 s, duration: 5 s}")
    failed = command(
        "run", recipe("- set_temperature: 30 degC"), "--bench", on, "--dry-run", "--out", RUN
    )
    assert failed.returncode == 3
    assert "benchctl resume run.h5" in failed.stderr
    assert command("resume", RUN).returncode == 0
    assert open_run(RUN).status == "completed"


def test_a_real_run_goes_on_after_sigkill():
    def logged():
        with suppress(InputError, ValueError):
            return stress_times(open_run(RUN))

    small = """
    instruments:
      smu: {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
      stress: {driver: itech_it6700h, address: "GPIB0::7::INSTR", model: IT6726C}
    setups:
      reverse_current: {roles: {reverse_supply: stress, gate: smu.1}}
    """
    with served(bench=write("small.yaml", small)) as twin:
        line = [sys.executable, "-m", "benchctl", "run", recipe(STRESS.replace("45", "5"), LOT_C)]
        line += ["--bench", twin.bench, "--yes", "--out", RUN]
        with subprocess.Popen(line, stderr=subprocess.DEVNULL) as process:
            try:
                wait_for(logged)
            finally:
                process.kill()
        declined = command("resume", RUN, input="n\n")
        assert (declined.returncode, "Not confirmed" in declined.stderr) == (2, True)
        run = benchctl.resume(RUN, yes=True)
        state = twin.state()
    assert (state["energised"], state["device_intact"], state["hazards"]) == (False, True, [])
    assert (run.status, run.simulated, stress_times(run)) == ("completed", True, [0, 5])
    assert events(run, "guardian")
    assert abs(datetime.now(UTC) - run.events.utc.iloc[-1]) < timedelta(minutes=1)


def test_the_stored_sample_resumes():
    for file in (ROOT / "tests/store/samples").glob("interrupted.h5*"):
        shutil.copy(file, ".")
    assert open_run("interrupted.h5").status == "interrupted"
    run = benchctl.resume("interrupted.h5")
    assert stress_times(run) == pytest.approx([0, 10, 20, 30, 40, 45], abs=0.1)
    assert len(values(run, "r_on_drift")) == 1


def test_memory_handles_and_threads_stay_flat_over_sittings():
    def held():
        gc.collect()
        handles = len(list(Path("/dev/fd").glob("*")))
        return handles, threading.active_count(), len(gc.get_objects())

    terms = {"time_allowed": 200, "forecast": UNREHEARSED}
    usage = []
    for number in range(8):
        with pytest.raises(Paused):
            go_on(**terms) if number else start("- repeat: 1000\n  do: [wait: 15 s]", **terms)
        usage.append(held())
    assert usage[-1][:2] == usage[2][:2]
    assert usage[-1][2] - usage[2][2] < 200


def test_a_device_is_selected_by_relays_of_its_own():
    device = "{id: J1, model: sic_jfet_lot_a, select: {%s}}"
    trial = Trial(recipe(ONE_CURVE, device % "relays: [201]"))
    assert values(trial.run(), "r_on")
    assert any(
        name == "relays" and "CLOS" in text and "201" in text for name, text in trial.messages
    )
    for selection, cause in [
        ("relay: [201]", "did you mean 'relays'"),
        ("relays: [999]", "has no relay 999"),
        ("relays: [101]", "makes a setup"),
    ]:
        assert cause in mistakes(recipe(ONE_CURVE, device % selection))[0]
