import pytest
from support import ROOT

DRIVERS = sorted(path.stem for path in (ROOT / "drivers").glob("[a-z]*.py"))


def row_of(driver, page, heading):
    text = (ROOT / "docs" / page).read_text("utf-8")
    table = text.partition(heading)[2].partition("\n\n")[0]
    rows = [line for line in table.splitlines() if f"|`{driver}`|" in line]
    assert len(rows) == 1, f"docs/{page} needs one row for {driver} under {heading}"
    return rows[0]


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_manual_lists_each_driver_with_its_evidence_and_twin(driver):
    row_of(driver, "instruments.md", "|Driver|Instrument|")
    assert all(row_of(driver, "instruments.md", "|`driver`|Manual|").split("|")[2:6])
    row_of(driver, "twin-instruments.md", "|Twin|Simulated|")
