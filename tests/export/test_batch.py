import os
import socket
import sys
from pathlib import Path

import pytest
from stored_runs import command, store

from benchctl import batch
from benchctl.analysis.result import Result
from benchctl.errors import InputError
from benchctl.formats.table import Row


def touch(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(path.stem)
    return [Path(name) for name in names]


def test_folders_and_patterns_give_each_file_once():
    wanted = touch("lot/a.h5", "lot/deep/B.H5", "c.dat", "x1.h5")
    touch("lot/a.png", "lot/._a.h5", "lot/.hidden/d.h5")
    paths = [Path(own) for own in ("lot", "c.dat", "lot/deep/../a.h5", "x*.h5", "missing")]
    assert batch.expand(paths, {".h5"}) == [*wanted, Path("missing")]
    with pytest.raises(InputError, match=r"lot holds no file that ends in \.csv"):
        batch.expand([Path("lot")], {".csv"})


def test_little_work_stays_in_this_process():
    done = batch.map_files(lambda path: os.getpid(), touch("a", "b", "c", "d")).done
    assert set(done.values()) == {os.getpid()}


def test_more_is_shared_out_in_order_and_a_failure_spares_the_rest(monkeypatch):
    monkeypatch.setattr(batch, "WORTH_PROCESSES", 0)
    monkeypatch.setattr(batch, "_cores", lambda: 2)
    files = touch(*"abcde")
    outcome = batch.map_files(Path.read_text, [*files[:3], Path("gone"), *files[3:]])
    assert list(outcome.done.values()) == list("abcde")
    with pytest.raises(InputError, match=r"(?s)FileNotFoundError.*gone.*1 of 6 files left out"):
        outcome.raise_failures()


def test_a_cluster_gives_the_same_export():
    distributed = pytest.importorskip("distributed")
    for number in range(3):
        store(f"runs/{number}.h5", [Result("r_on", number, "ohm", "slope")])
    touch("runs/bad.h5")
    command("export", "runs", "--out", "here.csv", code=2)
    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        address = cluster.scheduler_address
        said = command("export", "runs", "--out", "there.csv", "--scheduler", address, code=2)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 4
        (keyed,) = batch.map_files(lambda path: {Row(1, ()): 2}, touch("a"), address).done.values()
    assert [own.line for own in keyed] == [1]
    assert "bad.h5 is not a benchctl run" in said
    assert Path("there.csv").read_bytes() == Path("here.csv").read_bytes()


def test_a_scheduler_that_does_not_answer_is_explained(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(batch, "_CONNECTION_TIMEOUT", 0.1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="--scheduler: cannot reach"):
            batch.map_files(Path.read_text, touch("a"), f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"benchctl\[cluster\]"):
        batch.map_files(Path.read_text, touch("a"), "unused")
