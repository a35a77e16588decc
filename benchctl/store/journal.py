"""The append-only, checksummed file that is the record of a run.

A frame holds either a note (stream 0, a JSON object) or whole rows of the measurement whose
number is the stream's. docs/run-file.md gives the bytes.
"""

import os
import re
import struct
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from zlib import crc32

import numpy as np

from benchctl.errors import BenchFault, InputError

NOTES = 0
_MAGIC = b"benchctl-journal 1\n"
_HEAD = struct.Struct("<IId")  # payload size, stream, bench time
_CHECKSUM = struct.Struct("<I")
_SYNC_PERIOD = 0.5
_SHAPE_SIZE = 8  # a head's payload size and stream
_LEAST_STREAK, _STRIDE = 64, 1 << 17


class Journal:
    """A new journal, or one that goes on after its first ``size`` bytes.

    A frame reaches the OS before ``append`` returns, the disk soon after.
    """

    def __init__(self, path: Path, size: int = 0) -> None:
        self.path = path
        self.size = size
        self._file = path.open("r+b" if size else "xb", buffering=0)
        self._file.truncate(self._file.seek(size))
        self._appending = threading.Lock()
        self._sync_error: OSError | None = None
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_synced, name="journal", daemon=True)
        self._syncer.start()

    def append(self, stream: int, time: float, payload: bytes) -> None:
        body = _HEAD.pack(len(payload), stream, time) + payload
        frame = body + _CHECKSUM.pack(crc32(body))
        with self._appending:
            if not self.size:
                frame = _MAGIC + frame
            try:
                if self._sync_error:
                    raise self._sync_error
                written = self._file.write(frame)
                while written < len(frame):
                    written += self._file.write(frame[written:])
                self.size += written
            except BaseException as error:
                # A torn frame would hide every later one, such as the log of the shutdown.
                with suppress(OSError):
                    self._file.seek(self.size)
                    self._file.truncate()
                if isinstance(error, OSError):
                    raise BenchFault(
                        f"cannot write {self.path}: {error.strerror or error}"
                    ) from error
                raise

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        with suppress(OSError):
            self._file.close()

    def _keep_synced(self) -> None:
        synced, closing = 0, False
        while not closing:
            closing = self._closing.wait(_SYNC_PERIOD)
            if (size := self.size) != synced:
                try:
                    os.fsync(self._file.fileno())
                except OSError as error:
                    self._sync_error = error
                synced = size


def read_frames(
    path: Path, start: int = 0, stop: int | None = None
) -> Iterator[tuple[int, float, bytes, int]]:
    """Stream, bench time, payload and end offset of each frame before the first damaged one.

    Many frames in a row from one measurement may come as one, with the last one's time.
    """
    with path.open("rb") as file:
        magic = file.readline(len(_MAGIC) + 8)
        if magic != _MAGIC:
            if re.fullmatch(rb"benchctl-journal \d+\n", magic):
                raise InputError(f"{path} was written by a newer benchctl; upgrade to read it")
            return
        offset = file.seek(max(start, len(_MAGIC)))
        if stop is None:
            stop = os.fstat(file.fileno()).st_size
        shape, streak = (0, 0), 0
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            size, stream, time = _HEAD.unpack(head)
            offset += _HEAD.size + size + _CHECKSUM.size
            if offset > stop:
                return
            payload = file.read(size)
            checksum = file.read(_CHECKSUM.size)
            if checksum != _CHECKSUM.pack(crc32(payload, crc32(head))):
                return
            yield stream, time, payload, offset
            streak, shape = streak + 1 if shape == (size, stream) else 0, (size, stream)
            if streak >= _LEAST_STREAK and stream != NOTES:
                ahead = file.read(min(_STRIDE, stop - offset))
                time, rows, taken = _frames_like(head + payload + checksum, ahead)
                offset = file.seek(offset + taken)
                if taken:
                    yield stream, time, rows, offset
                else:
                    streak = 0


def _frames_like(sound: bytes, ahead: bytes) -> tuple[float, bytes, int]:
    """The last time, the payloads and the size of the frames like ``sound`` that begin ``ahead``.

    A frame that ends in its own CRC changes a running CRC as any other of its length does, so one
    comparison checks them all. If it fails, none is taken.
    """
    count = len(ahead) // len(sound)
    frames = np.frombuffer(ahead, np.uint8, count * len(sound)).reshape(count, len(sound))
    is_alike = (frames[:, :_SHAPE_SIZE] == list(sound[:_SHAPE_SIZE])).all(axis=1)
    frames = frames[: count if is_alike.all() else is_alike.argmin()]
    if not len(frames) or crc32(frames.data) != crc32(sound * len(frames)):
        return 0.0, b"", 0
    time = _HEAD.unpack_from(frames[-1].data)[2]
    return time, frames[:, _HEAD.size : -_CHECKSUM.size].tobytes(), frames.size
