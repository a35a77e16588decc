"""The part of a bench that can still be switched off when its plug-ins are broken or gone."""

from pathlib import Path

from benchctl import plugins
from benchctl.bench.description import BenchDescription, InstrumentEntry
from benchctl.bench.loading import check_wiring, load_bench, make_driver, with_plugins
from benchctl.documents.reading import read_document
from benchctl.documents.validation import Problems, validate
from benchctl.errors import InputError, Problem


def salvage(path: Path) -> tuple[BenchDescription, list[str]]:
    """The bench without the instruments that cannot be driven, and a doubt for each of those."""
    try:
        return load_bench(path).description, []
    except InputError:
        document = read_document(path, Problems())
        written = validate(BenchDescription, document.root, document.root.place)
        bench, gone = with_plugins(document, written)
        if not (bench.plugins or plugins.provenance()):
            raise
    gone += plugins.broken_packages("drivers")
    faults = {name: _fault_of(entry, gone) for name, entry in bench.instruments.items()}
    lost = {name: fault for name, fault in faults.items() if fault}
    check_wiring(document, bench, lost)  # or the gate could be taken for power
    sound = {name: own for name, own in bench.instruments.items() if name not in lost}
    doubts = [f"{name} was not reached: {fault}" for name, fault in lost.items()]
    return bench.model_copy(update={"instruments": sound}), doubts


def _fault_of(entry: InstrumentEntry, gone: list[Problem]) -> str | None:
    if entry.driver not in plugins.module_names("drivers"):
        return "\n".join([f"there is no driver '{entry.driver}'", *map(str, gone)])
    try:
        make_driver(entry)
    except InputError as error:
        return str(error)
    return None
