import os
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchctl.errors import InputError
from benchctl.store.journal import Journal, read_frames
from benchctl.store.reader import open_run

FRAMES = [(number % 3, number / 2, bytes([number]) * number) for number in range(12)]
STREAK = [(1 + (number == 200), number / 2, number.to_bytes(4)) for number in range(400)]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write(tmp_path_factory, FRAMES)


@pytest.fixture(scope="module")
def streak(tmp_path_factory):
    return write(tmp_path_factory, STREAK)


def write(tmp_path_factory, frames):
    """A path to write over, a whole journal's bytes, and the offset at which each frame ends."""
    journal, ends = Journal(tmp_path_factory.mktemp("journal") / "journal"), []
    for frame in frames:
        journal.append(*frame)
        ends.append(journal.size)
    journal.close()
    return journal.path, journal.path.read_bytes(), ends


def frames_of(path, data):
    path.write_bytes(data)
    return [frame[:3] for frame in read_frames(path)]


@pytest.mark.parametrize("tail", [b"", bytes(64), b"\xff" * 64])
def test_every_cut_leaves_the_frames_before_it(written, tail):
    path, whole, ends = written
    for cut in range(len(whole) + 1):
        data = whole[:cut] + tail
        assert frames_of(path, data) == FRAMES[: sum(data[:end] == whole[:end] for end in ends)]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(20, 320), st.binary(min_size=1, max_size=40))
def test_garbage_is_never_read_as_a_frame(written, offset, garbage):
    path, whole, ends = written
    data = whole[:offset] + garbage + whole[offset + len(garbage) :]
    assert frames_of(path, data) == FRAMES[: sum(data[:end] == whole[:end] for end in ends)]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(20, 9000), st.integers(0, 7))
def test_a_long_streak_ends_at_its_first_damaged_frame(streak, offset, bit):
    path, whole, ends = streak
    data = whole[:offset] + bytes([whole[offset] ^ 1 << bit]) + whole[offset + 1 :]
    frames, sound = frames_of(path, data), sum(end <= offset for end in ends)
    assert b"".join(payload for *_, payload in frames) == b"".join(own[2] for own in STREAK[:sound])
    assert not sound or frames[-1][:2] == STREAK[sound - 1][:2]


def test_a_long_streak_is_read_in_a_few_pieces(streak):
    frames = frames_of(*streak[:2])
    assert len(frames) < 140
    for stream in (1, 2):
        read, given = (b"".join(f[2] for f in own if f[0] == stream) for own in (frames, STREAK))
        assert read == given


def test_a_newer_journal_is_refused(written):
    with pytest.raises(InputError, match="newer benchctl"):
        frames_of(written[0], b"benchctl-journal 2\n")


def test_a_frame_is_synced_without_another_call(tmp_path, monkeypatch):
    synced = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.set())
    journal = Journal(tmp_path / "journal")
    journal.append(1, 0.0, b"point")
    assert synced.wait(30)
    journal.close()


def test_format_1_carries_unknown_notes_and_complex_columns(recorder):
    writer = recorder.start()
    writer._note("checkpoint", step=3)
    column = {"name": "s21", "unit": "", "label": "S21", "dtype": "<c16"}
    layout = {"number": 1, "kind": "network", "columns": [column], "signal": "s21", "axis": "s21"}
    writer._note("measurement", **layout, conditions={}, condition_units={}, settings={}, extra=1)
    writer._journal.append(1, 0.0, np.complex128(1 - 2j).tobytes() + b"\0")
    assert open_run(writer.finish("completed")).measurements[0].data.s21.tolist() == [1 - 2j]


def test_publishing_takes_no_more_memory_for_a_longer_log(recorder, monkeypatch):
    monkeypatch.setattr("benchctl.store.replay.BLOCK_SIZE", 10_000)

    def peak(points):
        writer = recorder.start(recorder.path.with_stem(str(points)))
        log = recorder.log(writer)
        for point in range(points):
            log.add(point, 300.0)
        tracemalloc.start()
        try:
            writer.finish("completed")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(6_000) * 1.5 > peak(60_000)
