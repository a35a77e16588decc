import re
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchctl.errors import InputError
from benchctl.store import hdf5_writing
from benchctl.store.naming import check_destination, default_path, journal_path


@settings(derandomize=True, deadline=None)
@given(st.text(), st.text())
@example("con.x", "../../etc/passwd")
@example("-rf", 'C:\\a<b>|"?*' + "x" * 500)
def test_default_names_are_portable_and_stay_in_the_folder(recipe, device):
    name = str(default_path(recipe, device))
    assert re.fullmatch(r"\w[\w-]{0,100}_\d{8}T\d{6}Z\.h5", name, re.ASCII)


def test_default_names_are_unused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (first := default_path("jfet", "Ä38")).touch()
    journal_path(second := default_path("jfet", "Ä38")).touch()
    assert len({first, second, default_path("jfet", "Ä38")}) == 3
    assert first.name.startswith("jfet_A38_")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("old.h5", "never overwrites"),
        ("killed.h5", "another run's journal"),
        ("old.h5/new/run.h5", "is not a folder"),
        (".", "is a folder"),
        ("new/" + "x" * 250, "too long"),
    ],
)
def test_a_bad_destination_is_refused_and_nothing_changes(recorder, tmp_path, name, cause):
    before = {tmp_path / "old.h5": "data", tmp_path / "killed.h5.journal": "journal"}
    for path, text in before.items():
        path.write_text(text)
    for attempt in (check_destination, recorder.start):
        with pytest.raises(InputError, match=cause):
            attempt(tmp_path / name)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before


def test_a_failed_start_leaves_nothing(recorder, tmp_path, monkeypatch):
    def fail(path, replay):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(hdf5_writing, "write", fail)
    with pytest.raises(InputError, match="No space left"):
        recorder.start(tmp_path / "new" / "folder" / "run.h5")
    assert not list(tmp_path.iterdir())


def test_folders_are_made_by_the_writer_and_survive_a_change_of_folder(
    recorder, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    check_destination(path := Path("new/run.h5"))
    assert not path.parent.exists()
    writer = recorder.start(path)
    monkeypatch.chdir(path.parent)
    writer.finish("completed")
    assert list(tmp_path.rglob("run*")) == [tmp_path / path]
