import pytest

from benchctl import plugins


@pytest.fixture(autouse=True)
def _no_plugins_left_behind(monkeypatch):
    monkeypatch.setenv(plugins.VARIABLE, "")
    yield
    plugins.use(())
