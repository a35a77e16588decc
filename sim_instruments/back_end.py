"""The pyvisa back end: ``pyvisa.ResourceManager("bench.yaml@benchctl")``."""

from pathlib import Path
from typing import Any, ClassVar

from benchctl.bench.loading import built_in_bench, load_bench
from benchctl.errors import InputError, Place, Problem, suggest
from benchctl.models.catalogue import presets, with_parameters

from .library import TwinLibrary
from .timeline import SkippingTime
from .twin import BenchTwin


class BenchFileLibrary(TwinLibrary):
    """One twin for each bench file. Like real instruments, it outlives its connections."""

    _kept: ClassVar[dict[Path, Any]] = {}

    def __new__(cls, library_path: str = "") -> Any:
        path = Path(library_path or built_in_bench()).resolve()
        if path not in cls._kept:
            cls._kept[path] = super().__new__(cls, str(path))
        return cls._kept[path]

    def _init(self) -> None:
        super()._init()
        self.reset()

    def reset(self) -> None:
        """Read the file again, and start afresh with a new device. Open the instruments again."""
        place = Place(str(self.library_path))
        bench = load_bench(str(self.library_path)).description
        name, models = bench.twin.model, presets()
        if name not in models:
            raise InputError(
                Problem(place, f"no model is called '{name}'; {suggest(name, models)}")
            )
        model = with_parameters(models[name], bench.twin.parameters, place)
        self.attach(BenchTwin(bench, model, SkippingTime(), bench.twin.seed))
