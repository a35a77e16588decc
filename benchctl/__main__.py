"""Starts the command line."""

import gc
import io
import signal
import sys

from benchctl.errors import Interrupted


def main() -> None:
    gc.set_threshold(20_000)  # a run makes few cycles, and looking for them is a twentieth of it
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        from benchctl.cli import app

        app(prog_name="benchctl")
    except KeyboardInterrupt:
        sys.exit(Interrupted.exit_code)


if __name__ == "__main__":
    main()
