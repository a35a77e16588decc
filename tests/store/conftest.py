import numpy as np
import pytest

from benchctl.analysis.result import Result
from benchctl.store.writer import RunHeader, RunWriter
from benchctl.vocabulary import Flag

DOCUMENTS = {"recipe/written": "title: 25 °C\r\n", "sequences/pulsed_iv": "steps: []\n"}


class Recorder:
    """Starts runs on a clock that the test sets, and finishes those that the test leaves open."""

    def __init__(self, path):
        self.path = path
        self.time = 0.0
        self.writers = []

    def start(self, path=None, **changes):
        header = {
            "title": "Output at 25 °C",
            "recipe": "jfet",
            "device_id": "A/38",
            "device_model": "sic_jfet_lot_a",
            "simulated": True,
            "seed": 7,
            "documents": DOCUMENTS,
        }
        writer = RunWriter(path or self.path, RunHeader(**header | changes), lambda: self.time)
        self.writers.append(writer)
        return writer

    def fill(self, writer):
        """One record of every kind, with two measurements open at once."""
        writer.instrument("smu", "Keysight,B2902A", {"nplc": np.float32(1), "ranges": (2, 20)})
        heater = self.log(writer)
        heater.add(0.0, 293.15)
        self.time = 60.0
        conditions = {"temperature": 298.15, "v_gs": 0.0}
        output = writer.measurement(
            "output",
            ["v_ds", "i_d"],
            signal="i_d",
            axis="v_ds",
            conditions=conditions,
            settings={"width": 250e-6},
        )
        output.extend(np.array([0.0, 1.0]), np.array([0.0, 9.7]), flags=np.array([0, 1]))
        heater.add(60.0, 298.15)
        output.add(2.0, np.nan, flag=Flag.OVERFLOW)
        writer.result(Result("r_on", 0.1029, "ohm", "slope", 0.0004, conditions=conditions))
        writer.result(Result("i_sat", None, "A", "knee", reason="no knee", conditions=conditions))
        writer.criterion("r_on < 0.1 ohm", False, "102.9 mohm")
        self.time = 90.0
        writer.event("safety", "bench safe")
        return writer

    def log(self, writer):
        columns = ["time", "temperature"]
        return writer.measurement(
            "heater", columns, signal="temperature", axis="time", conditions={}
        )


@pytest.fixture
def recorder(tmp_path):
    recorder = Recorder(tmp_path / "run.h5")
    yield recorder
    for writer in recorder.writers:
        if writer._lock.is_locked:
            writer.finish("interrupted")
