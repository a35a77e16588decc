from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from stored_runs import command

from benchctl.report import plasma

DIODE = "si_pin_diode_3300v"


def test_a_recovery_is_plotted_and_marked_as_simulated(monkeypatch):
    figures, as_png = [], plasma.as_png
    monkeypatch.setattr(plasma, "as_png", lambda own: figures.append(own) or as_png(own, 0))
    said = command("sim", "plasma", DIODE, "--set", "lifetime=1 us", "--current", "20 A")
    assert f"{DIODE}_plasma.png" in said
    assert Image.open(f"{DIODE}_plasma.png").size == (2000, 1120)

    texts = [text.get_text() for text in figures[0].texts]
    assert "SIMULATED" in texts
    assert "against 1650 V at 25 °C, lifetime=1 us" in texts[-1]
    *_, charge, profiles = figures[0].axes
    assert 10 < charge.lines[0].get_ydata()[0] < 20  # under the current times the lifetime, in uC
    first, *_, last = densities = [line.get_ydata() for line in profiles.lines]
    assert (np.diff(np.sum(densities, axis=1)) < 0).all()
    assert first[0] > first[-1] > first[len(first) // 2] > 0
    assert last[0] == last[-1] == 0 < last.max()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sic_mosfet_1200v"], "stores no plasma"),
        (["si_igbt_3300"], "did you mean 'si_igbt_3300v'"),
        (["si_igbt_slow", "--voltage", "1.8 kV"], "voltage is 1800 V; for this device give 50 V"),
        ([DIODE, "--current", "3 V"], "--current: '3 V' is a voltage"),
        ([DIODE, "--temperature", "125"], "needs a unit"),
        ([DIODE, "--temperature", "200 degC"], "-75 degC to 150 degC"),
        ([DIODE, "--set", "lifetime=1 s"], "lifetime"),
        ([DIODE, "--set", "lifetime"], "write NAME=VALUE"),
        ([DIODE, "--out", "plasma.pdf"], "name a PNG file"),
        ([DIODE, "--out", "kept.png"], "already exists"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(arguments, message):
    Path("kept.png").write_text("mine")
    assert message in command("sim", "plasma", *arguments, code=2)
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
