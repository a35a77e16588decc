"""What ``show`` and ``campaign status`` say of the bench after a crash."""

import json
from pathlib import Path

import pytest
from support import write
from typer.testing import CliRunner

from benchctl.bench.guardian import report_path
from benchctl.campaign.folder import Folder
from benchctl.campaign.state import Record, State
from benchctl.cli import app
from benchctl.store.writer import RunHeader, RunWriter


@pytest.mark.parametrize(
    ("dry", "kind", "safety", "status", "words"),
    [
        (False, "not_safe", "bench_in_doubt", "bench_in_doubt", "NOT CONFIRMED SAFE"),
        (False, "safe_state", "confirmed", "interrupted", "confirmed the bench safe"),
        (False, None, "unconfirmed", "interrupted", "UNCONFIRMED"),
        (True, None, None, "interrupted", "its process ended"),
    ],
)
def test_the_guardians_report_is_shown(monkeypatch, dry, kind, safety, status, words):
    path, header = Path("run.h5"), RunHeader("T", "r", "A", "sic_jfet_lot_c", True, 0, {}, dry)
    writer = RunWriter(path, header, lambda: 0.0)
    monkeypatch.setattr("benchctl.store.reader.is_alive", lambda _: False)
    if kind:
        write(report_path(path), json.dumps({"events": [{"kind": kind, "text": "hv.1"}]}))
    record = Record(device="A", recipe="r", fingerprint="", status="unfinished", file=path.name)
    facts = {"title": "T", "rehearsal": dry, "zone": "UTC", "updated": "2027-01-10T12:00Z"}
    Folder(Path()).save(State(**facts, simulated=True, status="running", runs=[record]))

    def printed(*line):
        done = CliRunner().invoke(app, line)
        assert done.exit_code == 0
        return done.stdout

    assert words in printed("show", "run.h5")
    assert words in printed("campaign", "status")
    assert json.loads(printed("show", "run.h5", "--json")).get("safety") == safety
    assert json.loads(printed("campaign", "status", "--json"))["status"] == status
    writer.finish("completed")
