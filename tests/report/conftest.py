from itertools import count

import pytest

from benchctl.store.reader import open_run
from benchctl.store.writer import RunHeader, RunWriter


@pytest.fixture
def make_run(tmp_path):
    """Stores a run. A curve is (kind, {axis: values, signal: values}, conditions[, flags])."""
    numbers = count()

    def make(
        results=(),
        curves=(),
        criteria=(),
        title="Output",
        simulated=True,
        reason=None,
        settings=None,
    ):
        header = RunHeader(title, "jfet", "A38", None, simulated, 0, {})
        writer = RunWriter(tmp_path / f"run{next(numbers)}.h5", header, lambda: 125.0)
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
        return open_run(writer.finish("failed" if reason else "completed", reason))

    return make
