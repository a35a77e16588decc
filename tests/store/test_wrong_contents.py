"""Files whose checksums are right, and whose contents are not."""

import math
import shutil
from contextlib import closing
from pathlib import Path

import h5py
import pytest
from support import ROOT

import benchctl
from benchctl import InputError, open_run
from benchctl.campaign.folder import find_state
from benchctl.store.journal import Journal, read_frames

SAMPLES = ROOT / "tests/store/samples"


def rewritten(old, new):
    frames = [frame[:3] for frame in read_frames(SAMPLES / "resumed.h5.journal")]
    assert any(old in payload for _, _, payload in frames)
    with closing(Journal(Path("run.h5.journal"))) as journal:
        for stream, time, payload in frames:
            journal.append(stream, time, payload.replace(old, new))
    return Path("run.h5.journal").read_bytes()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"note":"start"', b'"note":"begin"'),
        (b'"text":', b'"txt":'),
        (b'"note":"end"', b'"note":end'),
        (b'"dtype":"<f8"', b'"dtype":"<f4"'),
        (b'"dtype":"<f8"', b'"dtype":"O"'),
        (b'"stderr":null', b'"stderr":"small"'),
        (b'"value":null', b'"value":NaN'),
        (b'"temperature":293.15', b'"temperature":{}'),
        (b'"number":3', b'"number":2'),
        (b'"status":"interrupted"', b'"status":"fine"'),
        (b'"gap":0.0', b'"gap":1e300'),
        (b'"dry_run":true', b'"dry_run":null'),
    ],
)
def test_a_journal_that_makes_no_sense_is_named_and_left_alone(old, new):
    written = rewritten(old, new)
    for attempt in (open_run, benchctl.resume):
        with pytest.raises(InputError, match=r"run\.h5\.journal is damaged"):
            attempt("run.h5")
    assert Path("run.h5.journal").read_bytes() == written


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"calls":', b'"calls":-'),
        (b'"stress_time":0.0', b'"stress_time":"none"'),
        (b'"sound_sensor"', b'"sensor"'),
        (b'"bench/written"', b'"bench"'),
        (rb"\"set\": []", rb"\"set\": ["),
    ],
)
def test_what_only_resuming_needs_is_checked_before_it_begins(old, new):
    written = rewritten(old, new)
    with pytest.raises(InputError, match="damaged"):
        benchctl.resume("run.h5")
    assert Path("run.h5.journal").read_bytes() == written


@pytest.mark.parametrize(("old", "new"), [("Europe/Paris", "Europe/"), ('": 0.0', '": NaN')])
def test_a_campaigns_state_that_makes_no_sense_is_named(old, new):
    state = (ROOT / "tests/campaign/samples/campaign.json").read_text()
    Path("campaign.json").write_text(state.replace(old, new))
    with pytest.raises(InputError, match=r"campaign\.json is damaged"):
        find_state(None, Path())


@pytest.mark.parametrize(
    ("item", "name", "value"),
    [
        ("/", "status", "fine"),
        ("/", "duration", math.nan),
        ("/", "title", [1, 2]),
        ("/", "condition_units", "[]"),
        ("measurements/0002_output", "conditions", "1"),
        ("measurements/0002_output", "signal", "i_x"),
    ],
)
def test_a_run_file_that_makes_no_sense_is_named(item, name, value):
    with h5py.File(shutil.copy(SAMPLES / "finished.h5", "run.h5"), "r+") as file:
        file[item].attrs[name] = value
    with pytest.raises(InputError, match=r"run\.h5 is damaged"):
        len(open_run("run.h5").measurements)
