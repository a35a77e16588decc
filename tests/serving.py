"""The twin in a process of its own."""

import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml


def wait_for(condition, timeout=60.0):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return value


@dataclass
class Served:
    bench: Path
    state_file: Path
    process: subprocess.Popen

    def state(self):
        return json.loads(self.state_file.read_text())

    def wait_for(self, timeout=60.0, **wanted):
        """The first state that has these values."""

        def matching():
            state = self.state()
            return all(state[key] == value for key, value in wanted.items()) and state

        return wait_for(matching, timeout)

    def address(self, instrument):
        return yaml.safe_load(self.bench.read_text())["instruments"][instrument]["address"]

    def connect(self, instrument):
        _, host, port, _ = self.address(instrument).split("::")
        return socket.create_connection((host, int(port)), timeout=30)

    def send(self, instrument, *messages):
        """To a SCPI instrument, on a connection of its own. Returns once they have run."""
        with self.connect(instrument) as link:
            link.sendall("".join(f"{text}\n" for text in (*messages, "*OPC?")).encode())
            assert link.recv(100).strip() == b"1"


@contextmanager
def served(device="sic_jfet_lot_c", bench=None, seed=None, single_connection=False):
    with TemporaryDirectory(prefix="benchctl-") as folder:
        written, state = Path(folder, "served.yaml"), Path(folder, "state.json")
        line = [sys.executable, "-m", "benchctl", "sim", "serve", "--device", device]
        line += ["--write-bench", str(written), "--state", str(state)]
        line += ["--bench", str(bench)] * (bench is not None)
        line += ["--seed", str(seed)] * (seed is not None)
        line += ["--single-connection"] * single_connection
        process = subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
        try:
            wait_for(lambda: written.exists() or process.poll() is not None)
            assert written.exists(), "the twin did not start"
            yield Served(written, state, process)
        finally:
            process.terminate()
            try:
                process.wait(10)
            finally:
                process.kill()
