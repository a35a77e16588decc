"""Files as format version 1 wrote them. They are never written again."""

import json
import shutil
from pathlib import Path

import pytest
from support import ROOT, values

import benchctl
from benchctl import open_run
from benchctl.bench.guardian import read_report, report_path
from benchctl.engine.aftermath import aftermath

SAMPLES = ROOT / "tests/store/samples"


def points(measurements):
    return {own.name: len(own.data) for own in measurements}


def test_a_journal_of_two_sittings_opens_alone_and_resumes_to_the_end():
    shutil.copy(SAMPLES / "resumed.h5.journal", ".")
    before = open_run("resumed.h5")
    assert (before.status, len(before.results)) == ("interrupted", 5)
    assert points(before.measurements) == {"0002_diode": 11, "0003_diode": 9}
    assert points(before.abandoned) == {"0001_diode": 6}
    assert before.events.kind.tolist().count("gap") == 1
    stored = before.measurements[0].data

    after = benchctl.resume("resumed.h5")
    assert after.status == "completed"
    assert points(after.measurements) == {"0002_diode": 11, "0004_diode": 11}
    assert points(after.abandoned) == {"0001_diode": 6, "0003_diode": 9}
    assert after.measurements[0].data.equals(stored)
    assert values(after, "ideality") == pytest.approx(2 * values(before, "ideality"), rel=0.02)
    assert not Path("resumed.h5.journal").exists()


@pytest.mark.parametrize(
    ("name", "safety", "words"),
    [("safe", "confirmed", "confirmed the bench safe"), ("not_safe", "bench_in_doubt", "supply.1")],
)
def test_a_guardians_report_is_read_whole(name, safety, words):
    run, sample = Path(shutil.copy(SAMPLES / "killed.h5", ".")), SAMPLES / f"{name}.guardian.json"
    shutil.copy(sample, report_path(run))
    events = json.loads(sample.read_text())["events"]
    assert read_report(run) == [(own["kind"], own["text"]) for own in events]
    after = aftermath(open_run(run))
    assert after.safety == safety
    assert words in after.safety_note


@pytest.mark.parametrize(
    ("old", "new"),
    [('"not_safe"', '"not_sfe"'), ('"not_safe"', '"safe_state"'), ('"smu.1 is off"', "1")],
)
def test_a_damaged_report_does_not_vouch_for_the_bench(old, new):
    report = (SAMPLES / "not_safe.guardian.json").read_text()
    report_path(Path("run.h5")).write_text(report.replace(old, new))
    assert read_report(Path("run.h5")) is None
