"""Run files made to order, and the command line in this process."""

from pathlib import Path

from typer.testing import CliRunner

from benchctl.cli import app
from benchctl.store.writer import RunHeader, RunWriter

AWKWARD_IDS = ["=1+1", "<b>", "007", '\'a, "Ω"', "#N/A"]


def begin(path, device="A38", title="Output", simulated=True):
    header = RunHeader(title, "jfet", device, None, simulated, 0, {"recipe/written": title})
    return RunWriter(Path(path), header, lambda: 125.0)


def store(path, results=(), curves=(), criteria=(), reason=None, settings=None, **header):
    """A curve is (kind, {axis: values, signal: values}, conditions[, flags])."""
    writer = begin(path, **header)
    for kind, columns, conditions, *flags in curves:
        axis, signal, *_ = columns
        writer.measurement(
            kind,
            list(columns),
            signal=signal,
            axis=axis,
            conditions=conditions,
            settings=settings or {},
        ).extend(*columns.values(), flags=flags[0] if flags else None)
    for result in results:
        writer.result(result)
    for criterion in criteria:
        writer.criterion(*criterion)
    return writer.finish("failed" if reason else "completed", reason)


def command(*arguments, code=0):
    outcome = CliRunner().invoke(app, [str(own) for own in arguments])
    assert outcome.exit_code == code, outcome.output
    return outcome.output
