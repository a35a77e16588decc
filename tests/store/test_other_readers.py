"""The file explains itself: to the manual's examples, and to a NeXus reader."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from nexusformat.nexus import nxload

import benchctl

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "run-file.md").read_text("utf-8")
EXAMPLES = (DOCS / "reading-runs.md").read_text("utf-8")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    step = {"target": "25 degC"}, {"v_gs": ["0 V", "-2 V"], "v_ds_max": "20 V"}
    steps = [{"set_temperature": step[0]}, {"pulsed_iv": step[1]}]
    out = tmp_path_factory.mktemp("run") / "run.h5"
    return benchctl.run("jfet_pulsed_iv", set={"steps": steps}, out=out)


@pytest.mark.parametrize("example", re.findall(r"```python\n(.*?)```", EXAMPLES, re.DOTALL))
def test_the_example_finds_the_on_resistance(run, example, monkeypatch, capsys):
    monkeypatch.chdir(run.path.parent)
    exec(example, {})
    assert f"{run.results.value[0]:.6f}"[:6] in capsys.readouterr().out


def test_the_page_names_everything_in_the_file(run):
    with h5py.File(run.path) as file:
        group = file["measurements/0002_output"]
        names = {*file, *file.attrs, *group.attrs, *group["i_d"].attrs}
        names |= {
            name for table in ("results", "criteria", "events") for name in file[table].dtype.names
        }
    assert {name for name in names if not re.search(f"`/?{name}[`/]", PAGE)} == set()


def test_nexusformat_finds_the_default_plot_of_the_file_and_of_each_measurement(run):
    root = nxload(str(run.path))
    assert root.plottable_data.nxpath == "/measurements/0002_output"
    assert {own.kind for own in run.measurements} > {"heater", "output"}
    for own in run.measurements:
        plot = root["measurements"][own.name].plottable_data
        for field, name in ((plot.nxsignal, own.signal), (*plot.nxaxes, own.axis)):
            assert (field.nxname, field.nxunits) == (name, own.units[name])
            np.testing.assert_array_equal(field.nxdata, own.data[name])
