"""Whole campaigns on the twin, in virtual time."""

import json
import shutil
import sys
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import pytest
from support import ROOT, bench, value, write

from benchctl import Fault, InputError, Interrupted, UnsafeBench, open_run
from benchctl.campaign.calendar import VirtualCalendar
from benchctl.campaign.folder import Folder, find_state
from benchctl.campaign.starting import run_campaign
from benchctl.campaign.summary import facts, summary
from benchctl.clock import StopRequest
from benchctl.engine.runner import resume
from benchctl.terminal import Terminal

HOUR = 3600
FOLDER = Path("c-rehearsal")
TELL = "import sys; open('told', 'a').write(sys.stdin.read())"
NOTIFY = f"notify: {json.dumps({'command': [sys.executable, '-c', TELL], 'in_rehearsal': True})}"
MEASURE = "[on_resistance]"


def campaign(*recipes, devices=("A", "B"), window="from: 20:00, to: 07:00", more=""):
    for number, steps in enumerate(recipes):
        write(f"r{number}.yaml", f"steps: {steps}\n")
    entries = [
        {"id": name, "model": "sic_jfet_lot_c", "select": {"relays": [201 + number]}}
        for number, name in enumerate(devices)
    ]
    names = [f"r{number}.yaml" for number in range(len(recipes))]
    text = f"window: {{{window}, zone: Europe/Paris}}\ndevices: {json.dumps(entries)}\n"
    return write("c.yaml", f"{text}recipes: {names}\n{more}")


def faulty(fault):
    path = bench()
    return write(path, f"{path.read_text()}twin: {{faults: [{fault}]}}\n")


def rehearse(lab=None, start="2027-01-10T12:00+01:00", stop=None, **options):
    """With no ``start`` it goes on from where it was."""
    calendar = VirtualCalendar(datetime.fromisoformat(start)) if start else None
    stop = stop or StopRequest()
    return run_campaign("c.yaml", lab, stop, dry_run=True, calendar=calendar, **options)


def verdicts(state):
    return {own["id"]: own["verdict"] for own in facts(state, FOLDER)["devices"]}


def told():
    return [json.loads(line) for line in Path("told").read_text().splitlines()]


def files():
    return {path.name: path.read_bytes() for path in FOLDER.glob("*.h5")}


def test_a_run_pauses_for_the_day_and_nothing_is_repeated():
    campaign("[wait: 8 h, on_resistance]", more=NOTIFY)
    first = rehearse(one_night=True)
    assert (first.status, verdicts(first)) == ("waiting", {"A": "passed", "B": "unfinished"})
    assert first.updated <= datetime.fromisoformat("2027-01-11T07:00+01:00")
    finished = files()["A_r0.h5"]
    state = rehearse(start=None)
    assert state.nights == [date(2027, 1, 10), date(2027, 1, 11)]
    assert verdicts(state) == {"A": "passed", "B": "passed"}
    assert open_run(FOLDER / "B_r0.h5").duration == pytest.approx(8 * HOUR, abs=60)
    assert (FOLDER / "summary.txt").read_text() == f"{summary(state)}\n"
    before = files()
    rehearse(start=None)
    assert files() == before
    assert before["A_r0.h5"] == finished
    assert [own["event"] for own in told()] == ["completed"]


@pytest.mark.parametrize(("day", "hours"), [("2027-03-27", 23), ("2027-10-30", 25)])
def test_a_night_when_the_clocks_change_has_its_true_length(day, hours):
    campaign("[wait: 30 h]", devices=["A"], window="from: 12:00, to: 12:00")
    state = rehearse(start=f"{day}T12:00+{'01' if hours == 23 else '02'}:00", one_night=True)
    assert state.runs[0].duration == pytest.approx(hours * HOUR - 150, abs=150)
    state = rehearse(start=None)
    assert len(state.nights) == 2
    assert state.runs[0].duration == pytest.approx(30 * HOUR, abs=60)


def test_a_device_keeps_its_ageing_from_recipe_to_recipe():
    stress = "[reverse_current_stress: {current: 5 A, duration: 30 min}]"
    campaign(MEASURE, stress, MEASURE, devices=["A"])
    rehearse()
    before, after = (value(open_run(FOLDER / f"A_r{n}.h5"), "r_on") for n in (0, 2))
    assert 1.002 < after / before < 1.07


def test_it_moves_on_from_a_device_that_fails():
    campaign(MEASURE, "[wait: 1 h]", more=NOTIFY)
    state = rehearse(
        faulty("{type: device_open, instrument: relays, message: 1, containing: 201)}")
    )
    assert [own.status for own in state.runs] == ["failed", "skipped", "completed", "completed"]
    assert not state.passed
    events = [(own["event"], own["device"]) for own in told()]
    assert events == [("device_failed", "A"), ("completed", None)]
    assert [own["verdict"] for own in told()[-1]["devices"]] == ["failed", "passed"]


def test_a_pulse_that_a_lost_link_cut_short_is_left_for_a_person_to_resume():
    campaign("[pulsed_iv: {v_gs: -4 V, v_ds_max: 20 V}]", "[wait: 1 s]", devices=["A"])
    late = "type: late_reply, duration: 20 s"
    lab = faulty(f"{{{late}, instrument: tracer, message: 1, containing: CUR}}")
    assert verdicts(rehearse(lab)) == {"A": "failed"}
    resume(FOLDER / "A_r0.h5", StopRequest(), Terminal(), confirmed=True)
    assert verdicts(rehearse(lab, start=None)) == {"A": "passed"}


def test_a_failed_criterion_skips_nothing():
    campaign("[on_resistance, expect: {r_on: {max: 1 mohm}}]", "[wait: 1 s]", devices=["A"])
    state = rehearse()
    assert [own.status for own in state.runs] == ["completed", "completed"]
    assert (verdicts(state), state.passed) == ({"A": "out_of_limits"}, False)
    assert "not met: r_on" in summary(state)


@pytest.mark.parametrize(
    ("fault", "error", "status"),
    [
        ("{type: stuck_on, instrument: smu, at: 0 s}", UnsafeBench, "bench_in_doubt"),
        ("{type: unplugged, instrument: dmm, at: 1 min}", Fault, "fault"),
        ("{type: unplugged, instrument: dmm, at: 0 s}", Fault, "fault"),
        ("{type: sensor_open, at: 1 min}", Fault, "fault"),
    ],
)
def test_it_stops_for_the_benchs_faults_and_blames_no_device(fault, error, status):
    campaign("[wait: 2 min, on_resistance]", more=NOTIFY)
    with pytest.raises(error):
        rehearse(faulty(fault))
    state = Folder(FOLDER).load()
    assert (state.status, verdicts(state)) == (status, {"A": "unfinished", "B": "waiting"})
    assert [own["event"] for own in told()] == [status]


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("[ask: Turn it over]", "needs an operator, for 'Turn it over'"),
        ("[set_temperature: {target: 30 degC, dwell: 20 min}]", "cannot be paused"),
        ("[{monitor: {r_on: {max: 1 mohm}}, do: [on_resistance]}]", "in the rehearsal"),
    ],
)
def test_what_cannot_be_left_alone_is_refused_before_the_first_device(steps, words):
    campaign(MEASURE, steps, window="from: 20:00, to: 20:15")
    with pytest.raises(InputError, match=f"(?s)c.yaml:3: r1 on A, B: .*{words}"):
        rehearse()
    assert not files()


def test_a_run_that_can_get_no_further_stops_the_campaign():
    long_step = "reverse_current_stress: {current: 1 A, duration: 1 s}"
    hot = "set_temperature: {target: 40 degC, dwell: 8 min}"
    campaign(f"[{hot}, {hot}, {long_step}]", devices=["A"], window="from: 20:00, to: 20:16")
    with pytest.raises(Fault, match="got no further in a whole night"):
        rehearse()


@pytest.mark.parametrize("saves", range(1, 7))
def test_a_crash_at_any_saving_of_the_state_repeats_nothing(saves, monkeypatch):
    campaign("[wait: 8 h]")
    save, left = Folder.save, iter(range(saves))

    def save_or_crash(folder, state):
        if next(left, None) is None:
            raise SystemExit
        save(folder, state)

    with monkeypatch.context() as patch:
        patch.setattr(Folder, "save", save_or_crash)
        with pytest.raises(SystemExit):
            rehearse()
    assert Folder(FOLDER).look().status != "running"
    state = rehearse(start=None)
    assert sorted(files()) == ["A_r0.h5", "B_r0.h5"]
    assert [own.duration for own in state.runs] == pytest.approx([8 * HOUR] * 2, abs=60)
    assert len(state.nights) == 2


@pytest.mark.parametrize(("resumed", "verdict"), [(False, "unfinished"), (True, "failed")])
def test_a_crash_after_a_benchs_fault_blames_the_device_only_for_a_new_one(
    resumed, verdict, monkeypatch
):
    campaign("[wait: 2 min, on_resistance, wait: 9 min, on_resistance]", devices=["A"])
    lab = faulty("{type: sensor_open, at: 1 min}, {type: device_open, at: 8 min}")
    with pytest.raises(Fault):
        rehearse(lab)

    def crash(*arguments):
        if resumed:
            with pytest.raises(Fault):
                resume(*arguments)
        raise SystemExit

    monkeypatch.setattr("benchctl.engine.runner.resume", crash)
    with pytest.raises(SystemExit):
        rehearse(lab, start=None)
    with suppress(SystemExit):
        rehearse(lab, start=None)
    assert verdicts(Folder(FOLDER).load()) == {"A": verdict}


def test_a_stop_request_is_recorded(monkeypatch):
    campaign("[wait: 1 h]")
    stop = StopRequest()
    monkeypatch.setattr(VirtualCalendar, "wait_until", lambda *_: setattr(stop, "reason", "Stop"))
    with pytest.raises(Interrupted):
        rehearse(stop=stop)
    assert Folder(FOLDER).load().status == "interrupted"


def test_additions_and_removals_are_followed_and_changes_refused():
    campaign("[wait: 8 h]")
    rehearse(one_night=True)
    campaign("[wait: 9 h]")
    with pytest.raises(InputError, match="r0 or the device 'A' has changed"):
        rehearse(start=None)
    campaign("[wait: 8 h]")
    with pytest.raises(InputError, match="not as it was when r0 began on B"):
        rehearse(bench(("voltage: 3300 V", "voltage: 1000 V")), start=None)
    campaign("[wait: 8 h]  # a comment", "[wait: 1 h]", devices=["A", "C"])
    assert [(own.device, own.status) for own in rehearse(start=None).runs] == [
        *[("A", "completed")] * 2,
        *[("C", "completed")] * 2,
        ("B", "withdrawn"),
    ]


def test_ids_stay_text_and_make_portable_names():
    ids = ["007", "../x", "x", "X"]
    campaign("[wait: 1 s]", devices=ids)
    write("c.yaml", Path("c.yaml").read_text().replace('"007"', "007"))
    names = [own.file for own in rehearse().runs]
    assert names == ["007_r0.h5", "x_r0.h5", "x_r0-2.h5", "X_r0-3.h5"]
    assert [open_run(FOLDER / name).device_id for name in names] == ids


def test_a_folder_has_one_campaign_of_one_kind():
    campaign("[wait: 1 s]", devices=["A"])
    rehearse()
    with pytest.raises(InputError, match="holds a rehearsal"):
        run_campaign("c.yaml", bench(), StopRequest(), out=FOLDER, yes=True)
    with pytest.raises(InputError, match="cannot be the campaign's folder"):
        rehearse(out=Path("c.yaml"))
    with Folder(FOLDER).held(), pytest.raises(InputError, match="already running"):
        rehearse()


@pytest.mark.parametrize(
    ("code", "more", "words"),
    [
        ("raise SystemExit(5)", {"in_rehearsal": True}, "exited with 5"),
        ("import time; time.sleep(60)", {"in_rehearsal": True, "timeout": "0.2 s"}, "after 0.2 s"),
        (TELL, {}, "a real campaign would now run"),
    ],
)
def test_the_command_harms_nothing(code, more, words, capsys):
    entry = {"command": [sys.executable, "-c", code], **more}
    campaign("[wait: 1 s]", devices=["A"], more=f"notify: {json.dumps(entry)}")
    assert rehearse().status == "completed"
    assert words in capsys.readouterr().err
    assert not Path("told").exists()


def test_it_goes_on_while_a_viewer_holds_its_files_as_on_windows(monkeypatch):
    campaign("[wait: 8 h]")
    rehearse(one_night=True)
    held, replace = {"campaign.json", "campaign-latest.json", "summary.txt"}, Path.replace

    def refusing(source, target):
        if target.name in held and target.exists():
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    rehearse(start=None)
    assert find_state("c.yaml", None)[1].status == "completed"
    held.clear()
    rehearse(start=None)
    assert not list(FOLDER.glob("*latest*"))
    assert "Completed" in (FOLDER / "summary.txt").read_text()


def test_the_first_released_state_still_continues():
    shutil.copytree(ROOT / "tests/campaign/samples", FOLDER)
    campaign("[wait: 8 h]", devices=["A", "B"])
    assert verdicts(find_state(None, None)[1]) == {"A": "passed", "B": "waiting"}
    assert verdicts(rehearse(start=None)) == {"A": "passed", "B": "passed"}
    assert list(files()) == ["B_r0.h5"]


@pytest.mark.parametrize(("text", "words"), [("[", "damaged"), ('{"format": 2}', "newer benchctl")])
def test_a_state_that_cannot_be_read_is_never_overwritten(text, words):
    campaign("[wait: 1 s]")
    path = write(FOLDER / "campaign.json", text)
    with pytest.raises(InputError, match=words):
        rehearse()
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("sequences/ours.yaml", "1 s", "2 s"), ("part.yaml", "v_ds: 1200 V", "v_ds: 1100 V")],
)
def test_a_change_to_the_labs_own_sequence_or_device_file_is_refused(file, old, new):
    write("sequences/ours.yaml", "steps: [wait: 1 s]")
    shutil.copy(ROOT / "tests/fit/samples/a38.yaml", "part.yaml")
    path = campaign("[ours]", devices=["A"])
    write(path, path.read_text().replace("sic_jfet_lot_c", "part.yaml"))
    rehearse()
    write(file, f"# A remark changes nothing.\n{Path(file).read_text()}")
    assert rehearse(start=None).status == "completed"
    write(file, Path(file).read_text().replace(old, new))
    with pytest.raises(InputError, match="has changed since it was run"):
        rehearse(start=None)
