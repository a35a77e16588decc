import pytest
from hypothesis import settings

pytest.register_assert_rewrite("support")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Whatever goes wrong in a test, pyvisa's default must not be a real back end.
    monkeypatch.setenv("PYVISA_LIBRARY", "@benchctl")
