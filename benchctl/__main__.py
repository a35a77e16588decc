"""Starts the command line."""

import errno
import io
import signal
import sys
from typing import Any, TextIO

from benchctl.errors import Interrupted
from benchctl.garbage import collecting_rarely


class _Pipe(io.FileIO):
    """A reader that leaves, as `head` does, must change neither the work nor the exit code."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows's
                raise
            return len(data)


def _tolerant(stream: TextIO | Any) -> TextIO:
    """It spells out what its code page lacks."""
    if stream is None or stream not in (sys.__stdout__, sys.__stderr__):
        return stream
    assert isinstance(stream, io.TextIOWrapper)
    if not stream.isatty():
        pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
        stream = io.TextIOWrapper(pipe, stream.encoding, line_buffering=True)
    stream.reconfigure(errors="backslashreplace")
    return stream


@collecting_rarely()
def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.stdout, sys.stderr = _tolerant(sys.stdout), _tolerant(sys.stderr)
    try:
        from benchctl.cli import app

        app(prog_name="benchctl")
    except KeyboardInterrupt:
        sys.exit(Interrupted.exit_code)


if __name__ == "__main__":
    main()
