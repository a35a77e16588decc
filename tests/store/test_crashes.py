import errno
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import pytest

from benchctl.errors import Fault
from benchctl.store import hdf5_writing, publisher
from benchctl.store.naming import journal_path
from benchctl.store.reader import open_run

CHILD = """
import sys
from pathlib import Path
from benchctl.errors import Fault
from benchctl.store.writer import RunHeader, RunWriter

writer = RunWriter(Path(sys.argv[1]), RunHeader("t", "r", "d", None, True, 0, {}), lambda: 5.0)
log = writer.measurement("log", ["time"], signal="time", axis="time", conditions={})
"""


def points(run):
    return sum(len(measurement.to_numpy()) for measurement in run.measurements)


def test_cut_at_every_write_the_file_opens_and_nothing_is_lost(recorder, tmp_path, monkeypatch):
    """Takes the folder's bytes around every call that can write: what a kill there would leave."""
    monkeypatch.setattr(publisher, "_POLL_PERIOD", 3600)
    writing = {"open", "write", "fsync", "replace", "unlink", "truncate"}
    states = []

    def watch(frame, event, function):
        if (function.__name__ if event.startswith("c_") else frame.f_code.co_name) in writing:
            files = [path for path in tmp_path.iterdir() if path.suffix != ".lock"]
            state = {path.name: path.read_bytes() for path in files}
            if state not in states[-1:]:
                states.append(state)

    def watch_hdf5(draft, replay):
        sys.setprofile(watch)
        write_run(draft, replay)

    write_run = hdf5_writing._write_run
    monkeypatch.setattr(hdf5_writing, "_write_run", watch_hdf5)
    sys.setprofile(watch)
    try:
        recorder.fill(recorder.start()).finish("completed")
    finally:
        sys.setprofile(None)

    first = next(index for index, state in enumerate(states) if "run.h5" in state)
    counts = []
    for index, state in enumerate(states[first:]):
        (folder := tmp_path / str(index)).mkdir()
        for name, data in state.items():
            (folder / name).write_bytes(data)
        with h5py.File(folder / "run.h5") as file:
            file.visititems(lambda name, item: dict(item.attrs) and None)
            assert file.attrs["status"] in ("running", "completed")
        counts.append(points(open_run(folder / "run.h5")))
    assert counts == sorted(counts)
    assert set(counts) == {0, 1, 3, 4, 5}
    assert len({state.get("run.h5.draft") for state in states[first:]}) > 20


def test_a_killed_process_reads_as_interrupted_with_every_point(tmp_path):
    script = CHILD + "for i in range(100): log.add(i)\nprint(flush=True)\nsys.stdin.read()"
    command = [sys.executable, "-c", script, tmp_path / "run.h5"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        alive = open_run(tmp_path / "run.h5")
        child.kill()
    dead = open_run(tmp_path / "run.h5")
    assert (alive.status, dead.status, points(dead), dead.duration) == (
        "running",
        "interrupted",
        100,
        5,
    )


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files with setrlimit")
@pytest.mark.parametrize("room", [3_000, 200_000])
def test_a_full_disk_is_a_fault_and_keeps_every_point_taken(tmp_path, room):
    script = f"""{CHILD}
import itertools, resource
resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))
try:
    for count in itertools.count():
        log.add(count)
except Fault as fault:
    print(count, fault)
try:
    writer.finish("failed", "disk full")
except Fault as fault:
    print(fault)
"""
    command = [sys.executable, "-c", script, tmp_path / "run.h5"]
    child = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (child.returncode, child.stderr) == (0, "")
    assert "cannot write" in child.stdout
    assert points(open_run(tmp_path / "run.h5")) == int(child.stdout.split()[0]) > 0


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files with setrlimit")
def test_hdf5_survives_a_disk_that_fills_at_any_point(tmp_path):
    script = f"""{CHILD}
import resource, numpy
from benchctl.store import hdf5_writing, replay
log.extend(numpy.zeros(10_000))
journal, failures = replay.Replay(Path(sys.argv[1] + ".journal")), 0
for room in range(0, 100_000, 2_500):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    try:
        hdf5_writing.write(Path(sys.argv[1] + ".test"), journal)
    except OSError:
        failures += 1
print(failures)
"""
    assert int(subprocess.check_output([sys.executable, "-c", script, tmp_path / "run.h5"])) == 40


def test_a_torn_write_hides_no_later_record(recorder):
    class FullOnce:
        def __getattr__(self, name):
            return getattr(file, name)

        def write(self, data):
            writer._journal._file = file
            file.write(data[:7])
            raise OSError(errno.ENOSPC, "No space left on device")

    writer = recorder.start()
    file, writer._journal._file = writer._journal._file, FullOnce()
    with pytest.raises(Fault, match="No space left"):
        writer.event("note", "lost")
    writer.event("safety", "bench safe")
    assert open_run(recorder.path).events.text.tolist() == ["bench safe"]


def test_a_file_that_fails_verification_leaves_the_journal(recorder, monkeypatch):
    writer, write = recorder.fill(recorder.start()), hdf5_writing.write

    def write_wrongly(path, replay):
        write(path, replay)
        with h5py.File(path, "r+") as file:
            file["measurements/0002_output/i_d"][1] = 0

    monkeypatch.setattr(hdf5_writing, "write", write_wrongly)
    with pytest.raises(Fault, match=r"differs from the journal.*run\.h5\.journal"):
        writer.finish("completed")
    run = open_run(recorder.path)
    assert (run.status, run.measurements[1].data.i_d[1]) == ("completed", 9.7)


def test_the_file_is_republished_while_a_viewer_has_it_open(recorder, monkeypatch):
    monkeypatch.setattr(publisher, "_POLL_PERIOD", 0.01)
    monkeypatch.setattr(publisher, "_SHARE_OF_WALL_TIME", 1)
    writer = recorder.start()
    with h5py.File(recorder.path):
        recorder.fill(writer)
        for _ in range(1000):
            with h5py.File(writer._publisher.location) as file:
                if "bench safe" in [text.decode() for text in file["events"][()]["text"]]:
                    return
            threading.Event().wait(0.02)
    pytest.fail("the file was never brought up to date")


@pytest.mark.parametrize(("refusals", "name"), [(2, "run.h5"), (99, "run-latest-2.h5")])
def test_a_refused_rename_is_retried_then_goes_beside(recorder, monkeypatch, refusals, name):
    writer, replace, tries = recorder.fill(recorder.start()), Path.replace, []
    (other := recorder.path.with_name("run-latest.h5")).write_text("someone else's")

    def as_on_windows(source, target):
        tries.append(target)
        if target == recorder.path and len(tries) <= refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(publisher, "_RENAME_PAUSES", (0, 0, 0))
    published = writer.finish("completed")
    assert (published.name, other.read_text()) == (name, "someone else's")
    for run in (open_run(published), open_run(recorder.path)):
        assert (run.status, points(run)) == ("completed", 5)


def test_the_journal_stands_in_for_a_damaged_file(recorder):
    recorder.fill(recorder.start())
    recorder.path.write_bytes(b"")
    assert points(open_run(recorder.path)) == 5


def test_a_foreign_or_damaged_journal_does_not_hide_the_file(recorder, tmp_path):
    writer = recorder.fill(recorder.start())
    half = journal_path(recorder.path).read_bytes()[:1000]
    writer.finish("completed")
    other = recorder.start(tmp_path / "other.h5")
    other.event("note", "long" * 10_000)
    shutil.copy(journal_path(other.path), journal_path(recorder.path))
    assert points(open_run(recorder.path)) == 5
    journal_path(recorder.path).write_bytes(half)
    assert points(open_run(recorder.path)) == 5
