"""Campaigns from the command line, and on a served twin in real time."""

import json
import runpy
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from serving import served, wait_for
from support import ROOT, command, write

from benchctl import InputError, Interrupted, open_run
from benchctl.bench.loading import load_bench
from benchctl.bench.lock import holding
from benchctl.campaign.folder import Folder
from benchctl.campaign.starting import run_campaign
from benchctl.clock import StopRequest


def campaign(opens_in_hours):
    opens, closes = (datetime.now(UTC) + timedelta(hours=opens_in_hours + own) for own in (0, 3))
    write("r.yaml", "steps: [on_resistance]")
    return write(
        "c.yaml",
        f"""
        window: {{from: "{opens:%H:%M}", to: "{closes:%H:%M}", zone: UTC}}
        devices: [{{id: A, model: sic_jfet_lot_c, select: {{relays: [201]}}}}]
        recipes: [r.yaml]
        """,
    )


def test_the_shipped_campaign_rehearses_over_several_nights():
    done = command("campaign", "run", "nightly")
    assert done.returncode == 0, done.stderr
    assert done.stdout == Path("nightly-rehearsal/summary.txt").read_text()
    status = json.loads(command("campaign", "status", "nightly", "--json").stdout)
    assert len(status["nights"]) > 1
    assert {device["verdict"] for device in status["devices"]} == {"passed"}


def test_a_real_campaign_asks_and_confirms_a_doubted_bench_safe_before_it_goes_on():
    path, folder = campaign(opens_in_hours=-1), Folder(Path("c-runs"))
    with served() as twin:
        declined = command("campaign", "run", path, "--bench", twin.bench)
        assert (declined.returncode, folder.load()) == (2, None)
        assert "In all" in declined.stderr
        state = run_campaign(path, twin.bench, StopRequest(), yes=True)
        assert open_run("c-runs/A_r.h5").status == "completed"

        state.status = "bench_in_doubt"
        folder.save(state)
        twin.send("smu", ":OUTP1 ON")
        with holding(load_bench(twin.bench).description), pytest.raises(InputError, match="in use"):
            run_campaign(path, twin.bench, StopRequest(), yes=True)
        assert folder.load().status == "bench_in_doubt"
        assert run_campaign(path, twin.bench, StopRequest(), yes=True).status == "completed"
        assert twin.wait_for(energised=False)["hazards"] == []

        state.status, state.revision = "running", folder.load().revision
        folder.save(state)
        twin.send("smu", ":OUTP1 ON")
        twin.wait_for(energised=True)
        path = campaign(opens_in_hours=5)
        write(path, path.read_text().replace("[r.yaml]", "[r.yaml, r.yaml]"))
        stopped = StopRequest()
        stopped.reason = "Stop"
        with pytest.raises(Interrupted, match="in the rehearsal"):
            run_campaign(path, twin.bench, stopped, yes=True)
        assert (twin.state()["energised"], folder.load().status) == (False, "interrupted")


def test_a_campaign_on_a_served_twin_is_marked_and_never_counts_for_the_real_bench():
    path, state = campaign(opens_in_hours=-1), Path("c-runs/campaign.json")
    with served() as twin:
        run_campaign(path, twin.bench, StopRequest(), yes=True)
    assert "simulated data" in Path("c-runs/summary.txt").read_text()
    lab = write("lab.yaml", (ROOT / "recipes/benches/built_in.yaml").read_text())
    marked = json.loads(state.read_text())
    for stored in (marked, {key: own for key, own in marked.items() if key != "simulated"}):
        state.write_text(json.dumps(stored))
        assert json.loads(command("campaign", "status", path, "--json").stdout)["simulated"]
        with pytest.raises(InputError, match="holds a campaign on a served twin"):
            run_campaign(path, lab, StopRequest())


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGTERM")
def test_outside_the_window_it_says_when_that_opens_and_waits():
    lab = write("lab.yaml", (ROOT / "recipes/benches/built_in.yaml").read_text())
    line = [sys.executable, "-m", "benchctl", "campaign", "run", campaign(opens_in_hours=5)]
    with subprocess.Popen([*line, "--bench", lab, "--yes"], stderr=subprocess.PIPE) as process:
        try:
            state = wait_for(Folder(Path("c-runs")).load)
        finally:
            process.terminate()
        assert b"the window opens at" in process.communicate()[1]
    assert (state.status, process.returncode) == ("waiting", 130)
    assert not list(Path("c-runs").glob("*.h5"))


def test_a_short_version_of_the_thirty_nights(tmp_path):
    findings = runpy.run_path(str(ROOT / "benchmarks/campaign.py"))["measure"](tmp_path, 4)
    assert [finding for finding, met in findings if not met] == []
