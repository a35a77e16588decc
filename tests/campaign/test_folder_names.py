"""Campaigns whose names are not in the Latin alphabet."""

import unicodedata
from pathlib import Path

import pytest
from support import write

from benchctl.campaign.folder import Folder, find_state
from benchctl.campaign.loading import load_campaign
from benchctl.campaign.schedule import nightly_task
from benchctl.campaign.starting import run_campaign
from benchctl.clock import StopRequest


def campaign(name, title="", device="A"):
    write("r.yaml", "steps: [{wait: 1 s}]")
    return write(
        f"{name}.yaml",
        f"""
        {title and f"title: {title}"}
        window: {{from: "20:00", to: "07:00", zone: UTC}}
        devices: [{{id: {device}, model: sic_jfet_lot_c}}]
        recipes: [r.yaml]
        """,
    )


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("lot 7.b", "lot-7-b"),
        ("été", "ete"),
        (unicodedata.normalize("NFD", "été"), "ete"),
        ("партия 7", "партия-7"),
        ("试验:1", "试验-1"),
        ("परीक्षण", "परीक्षण"),
        ("?", "unnamed"),
    ],
)
def test_the_folder_keeps_the_letters_of_the_name(name, folder):
    assert Folder.default(Path(f"{name}.yaml"), False).path == Path(f"{folder}-runs")


@pytest.mark.parametrize("titles", [("", ""), ("First", "Second")])
def test_a_folder_named_in_ascii_stays_with_its_own_campaign(titles):
    first = campaign("试验", titles[0])
    second = campaign("老化", titles[1], device="B" if titles[1] else "A")
    run_campaign(first, None, StopRequest(), out=Path("unnamed-rehearsal"))
    assert find_state("试验", None)[0] == Path("unnamed-rehearsal")

    campaign("试验", "Retitled")
    for path in (second, first):
        run_campaign(path, None, StopRequest())
    assert sorted(own.parent.name for own in Path().glob("*/*.h5")) == [
        "unnamed-rehearsal",
        "老化-rehearsal",
    ]
    assert find_state("试验.yaml", None)[0] == Path("unnamed-rehearsal")
    assert find_state("老化.yaml", None)[0] == Path("老化-rehearsal")


def test_each_has_a_scheduled_task_of_its_own():
    paths = campaign("试验"), campaign("老化")
    window = load_campaign(paths[0]).window
    first, second = (nightly_task(own, window, None, Path("out")).name for own in paths)
    assert first != second
    assert (first + second).isascii()
