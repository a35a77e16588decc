"""The pyvisa back end: ``pyvisa.ResourceManager("bench.yaml@benchctl")``."""

from pathlib import Path
from typing import Any, ClassVar

from benchctl.bench.loading import built_in_bench, load_bench

from .library import TwinLibrary
from .lookup import chosen_model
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
        loaded = load_bench(str(self.library_path))
        bench = loaded.description
        self.attach(BenchTwin(bench, chosen_model(loaded), SkippingTime(), bench.twin.seed))
