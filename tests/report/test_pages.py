"""The pages as Chromium shows them."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from stored_runs import AWKWARD_IDS, begin, command, store

from benchctl.analysis.result import Result
from benchctl.clock import Clock
from benchctl.report import reporting
from benchctl.store.writer import Tally

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
AT = {"temperature": 298.15}
RAMP = np.linspace(0, 2, 21)
HOSTILE = '<img src="x" onerror="document.title=1">$x^$'


def r_on(value, stderr=4e-4):
    return Result("r_on", value, "ohm", "slope", stderr, conditions=AT)


def output(resistance, *flags):
    return "output", {"v_ds": RAMP, "i_d": RAMP / resistance}, AT, *flags


@pytest.fixture(scope="module")
def tab():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
        yield browser.new_page(viewport={"width": 360, "height": 700})
        browser.close()


@pytest.fixture
def view(tab):
    """Opens a page, which must ask for nothing else, show its pictures and fit a telephone."""

    def open_page(path):
        address, asked = Path(path).absolute().as_uri(), []
        tab.on("request", listener := lambda request: asked.append(request.url))
        tab.goto(address)
        tab.remove_listener("request", listener)
        assert [url for url in asked if not url.startswith("data:")] == [address]
        assert tab.evaluate("[...document.images].every(own => own.naturalWidth && own.alt)")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
        assert tab.locator("script, b").count() == 0
        return tab

    return open_page


def rows(page, place):
    return [row.split("\t") for row in page.locator(f"{place} tbody tr").all_inner_texts()]


def test_a_run_shows_its_verdict_results_flags_and_origin(view):
    lost = Result("i_sat", None, "A", "knee", reason="no knee", conditions=AT)
    criteria = [("r_on < 0.1 ohm", False, "102.9 mohm")]
    store(
        "a.h5",
        [r_on(0.1029), lost],
        [output(0.1, RAMP > 1.85)],
        criteria,
        device="<b>",
        title=HOSTILE,
    )
    assert command("report", "a.h5") == "Wrote a.html\n"
    page = view("a.html")
    assert (page.inner_text("h1"), page.inner_text("#device")) == (HOSTILE, "<b>")
    assert page.inner_text(".verdict").split("\n") == ["Out of limits", "0 of 1 pass criteria met"]
    assert ["r_on", "102.9 ± 0.4 mΩ"] in rows(page, "#results")
    assert rows(page, "#flags") == [
        ["Flagged: compliance", "2 of 21 points of output"],
        ["Undetermined", "i_sat: no knee"],
    ]
    assert "the twin, with seed 0" in page.inner_text("#provenance")
    assert page.get_attribute("img", "alt") == "Drain current against drain-source voltage, 25 °C"
    page.emulate_media(media="print")
    assert page.is_visible(".simulated")
    assert not page.is_visible("nav")
    page.emulate_media(media="screen")


def test_a_real_run_has_no_mark_and_its_breaks_are_listed(view):
    writer = begin("a.h5", simulated=False)
    writer.result(r_on(0.1))
    writer.event("gap", "resumed after 3 h")
    writer.abandon(Tally(), None)
    command("report", writer.finish("interrupted", "Ctrl-C"))
    page = view("a.html")
    assert "simulated" not in (page.inner_text("body") + page.title()).lower()
    assert "Interrupted" in page.inner_text(".verdict")
    assert [row[0] for row in rows(page, "#flags")] == ["Unfinished", "Gap", "Set aside"]


def test_against_another_run(view):
    extra = Result("i_sat", 3.0, "A", "knee")
    store("a.h5", [r_on(0.11, 3e-4), extra], [output(0.11)], simulated=False)
    store("twin.h5", [r_on(0.1)], [output(0.1)])
    command("report", "a.h5", "--against", "twin.h5")
    page = view("a-against-twin.html")
    curves, result = rows(page, "#differences")
    assert curves[2] == f"{100 * (1 - 1 / 1.1) * np.sqrt(np.mean(RAMP**2)) / 2:.2f} %"
    assert result[1:5] == ["110.0 ± 0.3 mΩ", "100.0 ± 0.4 mΩ", "10.00 ± 0.50 mΩ", "+10.00 %"]
    assert "No counterpart under the same conditions: 1 result" in page.inner_text("#differences")
    assert "compared with comes from the twin" in page.inner_text(".simulated")


def test_a_campaign_shows_its_outlier_its_drift_and_what_is_missing(view):
    first = datetime(2030, 1, 1, tzinfo=UTC)
    records = [{"device": "late", "recipe": "jfet", "fingerprint": ""}]
    for number, (device, value) in enumerate(
        zip(AWKWARD_IDS, (0.1, 0.102, 0.2, 0.098), strict=False)
    ):
        for night in (1, 0):  # so that only the campaign's own dates give the order
            aged = value * (1 + 0.05 * night)
            path = store(
                f"lot-runs/{number}{night}.h5", [r_on(aged)], [output(aged)], device=device
            )
            done = {"status": "completed", "file": path.name, "left": first + timedelta(night)}
            records.append(records[0] | done | {"device": device})
    state = {"format": 1, "title": "Lot", "rehearsal": True, "zone": "UTC", "updated": first}
    Path("lot-runs/campaign.json").write_text(json.dumps(state | {"runs": records}, default=str))
    Path("lot-runs/cut.h5").write_bytes(path.read_bytes()[:3000])
    assert "cut.h5 is truncated" in command("report", "lot.yaml", code=2)
    page = view("lot-runs/report.html")
    assert "Waiting for the next night" in page.inner_text("header")
    assert rows(page, "#runs")[-1][:3] == ["late", "jfet", "Waiting"]
    assert [row[:3] for row in rows(page, "#outliers h2 + p + div")] == [["007", "r_on", "210 mΩ"]]
    assert [(row[0], row[2]) for row in rows(page, "#drift")] == [
        (device, "+5.00 %") for device in AWKWARD_IDS[:4]
    ]
    assert page.locator("#drift img").count() == page.locator("#plots img").count() == 1
    assert "cut.h5 is truncated" in page.inner_text("#flags")


def test_a_long_record_makes_a_small_page():
    noise = np.random.default_rng(0).normal(size=1_000_000)
    store("a.h5", curves=[("log", {"time": np.arange(1e6), "voltage": noise}, {})])
    command("report", "a.h5")
    assert Path("a.html").stat().st_size < 100_000


@pytest.mark.parametrize("ending", ["Completed", "Interrupted"])
def test_watching_follows_a_run_until_it_ends_or_dies(monkeypatch, ending):
    writer, pages = begin("a.h5"), []

    def die():
        writer._publisher.stop()
        writer._journal.close()
        writer._lock.release()

    end = die if ending == "Interrupted" else lambda: writer.finish("completed")
    happenings = iter([lambda: writer.result(r_on(0.1029)), lambda: None, end])

    def wait_until(*_):
        pages.append((Path("a.html").read_text("utf-8"), Path("a.html").stat().st_ino))
        next(happenings)()

    monkeypatch.setattr(Clock, "wait_until", wait_until)
    command("report", "a.h5", "--watch")
    (empty, first), (grown, second), unchanged = pages
    assert "102.9" not in empty
    assert all(own in grown for own in ("102.9", "Running", '"refresh"'))
    assert first != second, "it is replaced, never rewritten in place"
    assert unchanged == (grown, second)
    final = Path("a.html").read_text("utf-8")
    assert f"<strong>{ending}" in final
    assert '"refresh"' not in final


def test_only_a_report_is_replaced():
    store("a.h5")
    command("report", "a.h5")
    assert command("report", "a.h5") == "Replaced a.html\n"
    Path("a.html").write_text("mine")
    assert "is not a benchctl report" in command("report", "a.h5", code=2)
    assert Path("a.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.h5", "missing.h5 does not exist"),
        ("missing.h5 --watch", "missing.h5 does not exist"),
        ("a.h5 --out a.pdf", "end the name a.pdf in .html"),
        (". --against a.h5", "--against compares two runs"),
        ("lot.yaml", "no campaign that has run here"),
    ],
)
def test_a_mistake_is_explained(monkeypatch, arguments, cause):
    monkeypatch.setattr(reporting, "_WAIT_FOR_START", 0)
    store("a.h5")
    assert cause in command("report", *arguments.split(), code=2)
