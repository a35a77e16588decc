"""What a fit may see of its runs: the readings and the ratings, and nothing of the twin."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchctl.errors import InputError
from benchctl.models.netlist import Array
from benchctl.models.ratings import Kind, Ratings
from benchctl.store.contents import FLAG
from benchctl.store.reader import Measurement, Run
from benchctl.store.stored_recipe import stored_recipe

_EQUATIONS = re.compile(r"^equations:\W+(\w+)", re.MULTILINE)


@dataclass(frozen=True)
class Record:
    """A measurement without its flagged points. ``run`` counts from 0; ``started`` is Unix time."""

    kind: str
    run: int
    started: float
    conditions: Mapping[str, Any]
    settings: Mapping[str, Any]
    columns: Mapping[str, Array]

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    @property
    def temperature(self) -> float:
        return float(self.settings.get("measured_temperature") or self.conditions["temperature"])


class Measured:
    """Runs of one device. Its ratings are the tightest that any of them gives.

    Of the first run's model there is only the name, and that of a device file's equations.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs = runs
        recipes = [stored_recipe(run) for run in runs]
        for run, recipe in zip(runs, recipes, strict=True):
            if not recipe.device:
                raise InputError(
                    f"{run.path} does not say what device it holds; fit a recipe's run"
                )
        self._calls = [call for recipe in recipes for call in recipe.calls]
        self._boards = [
            [_board(run, own.setup) for own in recipe.calls if own.step == "double_pulse_shots"]
            for run, recipe in zip(runs, recipes, strict=True)
        ]
        devices = [recipe.device for recipe in recipes]
        kinds, models = ({own[key] for own in devices} for key in ("kind", "model"))
        if len(kinds) > 1 or min(len(models), len({run.device_id for run in runs})) > 1:
            held = ", ".join(
                f"{run.path} holds the {own['model'] or own['kind']} '{run.device_id}'"
                for run, own in zip(runs, devices, strict=True)
            )
            raise InputError(f"a fit is of one device, but {held}; fit each on its own")
        self.kind: Kind = devices[0]["kind"]
        self.model_name: str | None = devices[0]["model"]
        filed = _EQUATIONS.search(runs[0].documents.get("device/written", ""))
        self.filed_equations = filed[1] if filed else None
        self.v_gs_off: float | None = devices[0]["v_gs_off"]
        self.ratings = _tightest(own["ratings"] for own in devices)

    @property
    def partner(self) -> str | None:
        """The model that the bench file names for what freewheeled, if all shots had the same."""
        names = {own.get("partner") for boards in self._boards for own in boards}
        return names.pop() if len(names) == 1 else None

    def has_parallel_chips(self, record: Record) -> bool:
        """Whether any board of the record's run has."""
        return any(len(own.get("chips", ())) > 1 for own in self._boards[record.run])

    def records(self, *kinds: str) -> list[Record]:
        """Those of an aged device are left out, as a model describes a fresh one."""
        found = (
            _record(index, own)
            for index, run in enumerate(self._runs)
            for own in run.measurements
            if own.kind in kinds
            if own.kind == "recovery" or not own.conditions.get("stress_time")
        )
        return [record for record in found if record]

    def results(self, name: str) -> list[dict[str, Any]]:
        every = (result for run in self._runs for result in run.to_dict()["results"])
        return [own for own in every if own["name"] == name and own["value"] is not None]

    def arguments(self, step: str) -> Mapping[str, Any]:
        """What the recipes told this step."""
        calls = (own for own in self._calls if own.step == step)
        return {name: value for own in calls for name, value in own.arguments.items()}

    def case_log(self, record: Record) -> tuple[Array, Array]:
        """Unix times and the case's temperatures through the record's run."""
        logs = [own for own in self.records("heater") if own.run == record.run]
        if not logs:
            return record.started + np.array([-1e9, 1e9]), np.full(2, record.temperature)
        times = [own.started + own["time"] - own["time"][0] for own in logs]
        return np.concatenate(times), np.concatenate([own["temperature"] for own in logs])


def _board(run: Run, setup: str | None) -> dict[str, Any]:
    bench = json.loads(run.documents["bench/resolved"])
    fixture = bench["fixtures"].get(bench["setups"].get(setup, {}).get("fixture"), {})
    return {key: fixture[key] for key in ("partner", "chips") if key in fixture}


def _record(run: int, measurement: Measurement) -> Record | None:
    points = measurement.to_numpy()
    good = points[FLAG] == 0
    for name in measurement.units:
        good &= np.isfinite(points[name])
    if not good.any():
        return None
    columns = {name: points[name][good].astype(float) for name in measurement.units}
    started = measurement.started.timestamp()
    return Record(
        measurement.kind, run, started, measurement.conditions, measurement.settings, columns
    )


def _tightest(ratings: Iterable[Mapping[str, Any]]) -> Ratings:
    least: dict[str, Any] = {}
    for name, value in (item for own in ratings for item in own.items()):
        known = least.get(name, value)
        is_span = isinstance(value, list)
        least[name] = (
            (max(value[0], known[0]), min(value[1], known[1])) if is_span else min(value, known)
        )
    return Ratings(**least)
