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

from benchctl.errors import BenchFault, InputError

NOTES = 0
_MAGIC = b"benchctl-journal 1\n"
_HEAD = struct.Struct("<IId")  # payload size, stream, bench time
_CHECKSUM = struct.Struct("<I")
_SYNC_PERIOD = 0.5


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
    """Stream, bench time, payload and end offset of each frame before the first damaged one."""
    with path.open("rb") as file:
        magic = file.readline(len(_MAGIC) + 8)
        if magic != _MAGIC:
            if re.fullmatch(rb"benchctl-journal \d+\n", magic):
                raise InputError(f"{path} was written by a newer benchctl; upgrade to read it")
            return
        offset = file.seek(max(start, len(_MAGIC)))
        if stop is None:
            stop = os.fstat(file.fileno()).st_size
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            size, stream, time = _HEAD.unpack(head)
            offset += _HEAD.size + size + _CHECKSUM.size
            if offset > stop:
                return
            payload = file.read(size)
            if file.read(_CHECKSUM.size) != _CHECKSUM.pack(crc32(payload, crc32(head))):
                return
            yield stream, time, payload, offset
