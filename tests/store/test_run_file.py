import json
import shutil
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest

from benchctl.analysis.result import Result
from benchctl.errors import InputError
from benchctl.store.reader import open_run

SAMPLES = Path(__file__).parent / "samples"
CONDITIONS = {"temperature": 298.15, "v_gs": 0.0}


def assert_whole(run, status):
    assert run.to_dict() == {
        "status": status,
        "simulated": True,
        "duration": 90.0,
        "results": [
            {"name": "r_on", "value": 0.1029, "unit": "ohm", "stderr": 0.0004, "method": "slope"}
            | {"conditions": CONDITIONS},
            {"name": "i_sat", "value": None, "unit": "A", "stderr": None, "method": "knee"}
            | {"reason": "no knee", "conditions": CONDITIONS},
        ],
        "criteria": [{"text": "r_on < 0.1 ohm", "passed": False, "detail": "102.9 mohm"}],
    } | ({"reason": run.reason} if status == "interrupted" else {})
    assert (run.title, run.device_id, run.seed, run.passed) == ("Output at 25 °C", "A/38", 7, False)
    assert run.documents == {
        "recipe/written": "title: 25 °C\r\n",
        "sequences/pulsed_iv": "steps: []\n",
    }
    settings = {"nplc": 1.0, "ranges": [2, 20]}
    assert run.instruments == {"smu": {"identity": "Keysight,B2902A", "settings": settings}}
    assert list(run.results) == ["name", "value", "unit", "stderr", "method", "reason", *CONDITIONS]
    np.testing.assert_equal(run.results.value.to_numpy(), [0.1029, np.nan])
    assert run.criteria.passed.tolist() == [False]
    assert run.events.iloc[0].tolist() == [
        90,
        "safety",
        "bench safe",
        run.started + timedelta(0, 90),
    ]
    heater, output = run.measurements
    assert heater.data.to_dict("list") == {
        "time": [0, 60],
        "temperature": [293.15, 298.15],
        "flag": [0, 0],
    }
    assert (output.name, output.kind, output.conditions) == ("0002_output", "output", CONDITIONS)
    assert (output.units, output.settings) == ({"v_ds": "V", "i_d": "A"}, {"width": 250e-6})
    assert output.started == run.started + timedelta(seconds=60)
    np.testing.assert_equal(output.data.to_numpy(), [[0, 0, 0], [1, 9.7, 1], [2, np.nan, 2]])


def test_a_run_reads_the_same_alive_and_finished(recorder):
    writer = recorder.fill(recorder.start())
    assert_whole(open_run(recorder.path), "running")
    opened_early = open_run(recorder.path)
    assert writer.finish("completed") == recorder.path
    assert list(recorder.path.parent.iterdir()) == [recorder.path]
    assert_whole(open_run(str(recorder.path)), "completed")
    assert_whole(opened_early, "running")


@pytest.mark.parametrize(("name", "status"), [("finished", "completed"), ("killed", "interrupted")])
def test_format_1_opens_whole_and_is_left_unaltered(name, status):
    before = {path: path.read_bytes() for path in SAMPLES.iterdir()}
    assert_whole(open_run(SAMPLES / f"{name}.h5"), status)
    assert {path: path.read_bytes() for path in SAMPLES.iterdir()} == before


def test_a_generic_viewer_finds_the_first_curve_that_is_not_the_heater(recorder):
    with h5py.File(recorder.fill(recorder.start()).finish("completed")) as file:
        fixed = [file.attrs[name] for name in ("format", "format_version", "status", "simulated")]
        assert fixed == ["benchctl-run", 1, "completed", True]
        entry = file[file.attrs["default"]]
        data = entry[entry.attrs["default"]]
        assert (entry.attrs["NX_class"], data.attrs["NX_class"]) == ("NXentry", "NXdata")
        assert data[data.attrs["signal"]].attrs["units"] == "A"
        assert data[data.attrs["axes"]][()].tolist() == [0, 1, 2]


def test_an_empty_run_has_empty_frames(recorder):
    writer = recorder.start(device_model=None, seed=2**80, documents={})
    recorder.log(writer)
    run = open_run(writer.finish("failed", "no reply"))
    assert (run.status, run.reason, run.seed, run.passed) == ("failed", "no reply", 2**80, True)
    frames = (run.results, run.criteria, run.events, run.measurements[0].data)
    assert [len(frame) for frame in frames] == [0, 0, 0, 0]


def test_a_long_record_round_trips_exactly(recorder):
    writer = recorder.start()
    values = np.random.default_rng(0).normal(size=(2, 200_000))
    recorder.log(writer).extend(*values)
    points = open_run(writer.finish("completed")).measurements[0].to_numpy()
    np.testing.assert_array_equal([points["time"], points["temperature"]], values)


def test_json_is_strict(recorder):
    writer = recorder.start()
    writer.result(Result("r_on", np.inf, "ohm", "slope", np.nan, conditions={"part": "diode"}))
    for run in (open_run(recorder.path), open_run(writer.finish("completed"))):
        (result,) = json.loads(json.dumps(run.to_dict(), allow_nan=False))["results"]
        assert (result["value"], result["stderr"]) == (None, None)
        assert (result["reason"], result["conditions"]) == (
            "not a finite number",
            {"part": "diode"},
        )


def test_text_is_stored_unchanged_except_what_hdf5_cannot_hold(recorder):
    text = ' ../CON: "Ω" 日本\t\\n\n'
    writer = recorder.start(device_id=text, title="", documents={"recipe/written": text * 10_000})
    writer.event("note", "nul\0 half\udc80")
    run = open_run(writer.finish("completed"))
    assert (run.device_id, run.title, run.documents["recipe/written"]) == (text, "", text * 10_000)
    assert run.events.text[0] == r"nul\x00 half\udc80"


def test_columns_that_do_not_fit_are_refused(recorder):
    writer = recorder.start()
    with pytest.raises(ValueError, match="of one length"):
        recorder.log(writer).extend(np.zeros(3), np.zeros(1))
    with pytest.raises(ValueError, match="vocabulary"):
        writer.measurement("log", ["time", "volts"], signal="volts", axis="time", conditions={})


def test_results_need_no_pandas():
    script = (
        "import sys; from benchctl.store.reader import open_run\n"
        "open_run(sys.argv[1]).to_dict(); print('pandas' in sys.modules)"
    )
    command = [sys.executable, "-c", script, SAMPLES / "finished.h5"]
    assert subprocess.check_output(command, text=True).strip() == "False"


def test_no_file_stays_open(tmp_path):
    run = open_run(shutil.copy(SAMPLES / "finished.h5", tmp_path))
    assert len(run.measurements[1].data) == 3
    assert h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE) == 0


def edit(change):
    def spoil(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (Path.unlink, "does not exist"),
        (lambda path: (path.unlink(), path.mkdir()), "is a folder"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: path.write_text("title: a recipe"), "not HDF5"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "is truncated"),
        (edit(lambda file: file.attrs.clear()), "another program wrote it"),
        (edit(lambda file: file.attrs.modify("format_version", 2)), "newer benchctl"),
        (edit(lambda file: file.pop("results")), "is damaged"),
    ],
)
def test_an_unreadable_file_is_explained(tmp_path, spoil, cause):
    path = Path(shutil.copy(SAMPLES / "finished.h5", tmp_path))
    spoil(path)
    with pytest.raises(InputError, match=cause) as caught:
        open_run(path)
    assert str(path) in str(caught.value)


def test_a_journal_is_not_taken_for_a_foreign_file():
    with pytest.raises(InputError, match=r"journal; give .*killed\.h5 instead"):
        open_run(SAMPLES / "killed.h5.journal")
