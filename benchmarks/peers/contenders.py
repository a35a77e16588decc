"""One sweep in each framework, as its own manual would have it. ``compare.py`` starts this.

Each switches the meter off through its framework's hook for cleaning up, and stores every point
in the current folder. ``stored`` gives the number of points in each run that is found there.
"""

import json
import sys
import threading
import time
from pathlib import Path

from lab.drivers._meter import FIRST_SET_AT, VOLTS_PER_POINT, Meter

HERE = Path(__file__).parent


def levels(points):
    return (index * VOLTS_PER_POINT for index in range(points))


class BareLoop:
    def sweep(self, meter, points):
        with Path("data.csv").open("a", buffering=1) as file:
            meter.switch(True)
            try:
                for level in levels(points):
                    meter.set_level(level)
                    file.write(f"{level},{meter.volts()},{meter.amperes()}\n")
            finally:
                meter.switch(False)

    def stored(self):
        return [Path("data.csv").read_bytes().count(b"\n")]


class Benchctl:
    def sweep(self, meter, points):
        import benchctl

        if Path("data.h5").exists():
            benchctl.resume("data.h5", yes=True)
        else:
            recipe, bench = HERE / "recipe.yaml", HERE / "bench.yaml"
            settings = {"steps.0.sweep.points": points}
            benchctl.run(recipe, bench=bench, out="data.h5", set=settings, yes=True)

    def stored(self):
        import benchctl

        return [len(own.to_numpy()) for own in benchctl.open_run("data.h5").measurements]


class PyMeasure:
    def sweep(self, meter, points):
        from pymeasure.experiment import Procedure, Results, Worker

        class Sweep(Procedure):
            DATA_COLUMNS = ["level", "volts", "amperes"]  # noqa: RUF012

            def startup(self):
                meter.switch(True)

            def execute(self):
                for level in levels(points):
                    if self.should_stop():
                        return
                    meter.set_level(level)
                    point = {"level": level, "volts": meter.volts(), "amperes": meter.amperes()}
                    self.emit("results", point)

            def shutdown(self):
                meter.switch(False)

        worker = Worker(Results(Sweep(), "data.csv"))
        worker.start()
        threading.Thread.join(worker)  # its own join does not wait for the shutdown

    def stored(self):
        lines = Path("data.csv").read_text().splitlines()
        return [sum(line[:1].isdigit() for line in lines)]


class Qcodes:
    def sweep(self, meter, points):
        from qcodes import dataset
        from qcodes.parameters import Parameter

        dataset.initialise_or_create_database_at("data.db")
        source = Parameter("level", set_cmd=meter.set_level)
        sensors = [Parameter(read.__name__, get_cmd=read) for read in (meter.volts, meter.amperes)]
        measurement = dataset.Measurement(dataset.load_or_create_experiment("sweep", "R1"))
        measurement.register_parameter(source)
        for sensor in sensors:
            measurement.register_parameter(sensor, setpoints=(source,))
        measurement.add_before_run(meter.switch, [True])
        measurement.add_after_run(meter.switch, [False])
        volts, amperes = sensors
        with measurement.run() as saver:
            for level in levels(points):
                source.set(level)
                saver.add_result((source, level), (volts, volts.get()), (amperes, amperes.get()))

    def stored(self):
        from qcodes import dataset

        (experiment,) = dataset.experiments(dataset.connect("data.db"))
        tables = (run.get_parameter_data("volts") for run in experiment.data_sets())
        return [len(table.get("volts", {}).get("volts", ())) for table in tables]


class Bluesky:
    def sweep(self, meter, points):
        from bluesky import RunEngine, plans
        from bluesky.callbacks.json_writer import JSONLinesWriter
        from ophyd import sim

        class Level(sim.SynAxis):
            def stage(self):
                meter.switch(True)
                return super().stage()

            def set(self, value):
                meter.set_level(value)
                return super().set(value)

            def unstage(self):
                meter.switch(False)
                return super().unstage()

        sensors = [sim.SynSignal(read, name=read.__name__) for read in (meter.volts, meter.amperes)]
        last = (points - 1) * VOLTS_PER_POINT
        plan = plans.scan(sensors, Level(name="level"), 0, last, points)
        RunEngine()(plan, JSONLinesWriter(".", "data.jsonl"))

    def stored(self):
        runs = Path("data.jsonl").read_text().split('"name": "start"')[1:]
        return [run.count('"name": "event"') for run in runs]


CONTENDERS = {
    "bare loop": BareLoop(),
    "benchctl": Benchctl(),
    "PyMeasure": PyMeasure(),
    "QCoDeS": Qcodes(),
    "Bluesky": Bluesky(),
}


def peak_memory():
    """In MiB. The rusage figure would include the parent's, from before the exec."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def main(name, points=None):
    if points is None:
        return CONTENDERS[name].stored()
    meter = Meter.on_the_bench()
    CONTENDERS[name].sweep(meter, int(points))
    return {"seconds": time.monotonic() - meter.panel[FIRST_SET_AT], "memory": peak_memory()}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
