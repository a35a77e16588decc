from itertools import count

import pytest
from stored_runs import store

from benchctl.store.reader import open_run


@pytest.fixture
def make_run(tmp_path):
    numbers = count()
    return lambda *own, **named: open_run(store(tmp_path / f"run{next(numbers)}.h5", *own, **named))
