import re

import jsonschema
import pytest
import yaml
from support import ROOT, write

from benchctl import InputError
from benchctl.campaign.loading import find_campaign, load_campaign
from benchctl.inventory import describe, overview
from benchctl.schema import SCHEMAS

GOOD = """
window: {from: 20:00, to: 07:00, zone: Europe/Paris}
devices:
  - {id: 007, model: sic_jfet_lot_a, select: {relays: [201]}}
  - {id: 'a/b: "é", $1', model: sic_jfet_lot_c, select: {relays: [202]}}
recipes:
  - rest.yaml
  - recipe: rest.yaml
    set: {steps.0.wait: 2 h}
"""


def campaign(*replacements):
    write("lab/rest.yaml", "device: {id: X, model: sic_diode_d1}\nsteps:\n  - wait: 1 h\n")
    text = GOOD
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return write("lab/c.yaml", text)


def mistakes(*replacements):
    with pytest.raises(InputError) as error:
        load_campaign(campaign(*replacements))
    return [line.replace("\\", "/") for line in str(error.value).splitlines()]


def test_each_device_replaces_each_recipes_own():
    jobs = load_campaign(campaign()).jobs
    assert [(job.device, job.recipe, job.plan.sample.model_name[-1]) for job in jobs] == [
        ("007", "rest", "a"),
        ("007", "rest (2)", "a"),
        ('a/b: "é", $1', "rest", "c"),
        ('a/b: "é", $1', "rest (2)", "c"),
    ]
    assert list(jobs[2].plan.sample.select["relays"]) == [202]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("07:00", "7 am", 1, "'7 am' is not a time of day"),
        ("07:00", "24:00", 1, "from 00:00 to 23:59"),
        ("Europe/Paris", "paris", 1, "did you mean 'Europe/Paris'?"),
        ("Europe/Paris", "../../etc", 1, "name a region and a city"),
        (", zone: Europe/Paris", "", 1, "'window.zone' is missing"),
        ("lot_c", "lot_cc", 4, "unknown model"),
        ("""'a/b: "é", $1'""", "007", 4, "'007' is the id on line 3"),
        ("[202]", "[201]", 4, "these relays select '007'"),
        ("[202]", "[999]", 4, "no relay 999"),
        ("[202]", "[101]", 4, "makes a setup"),
        (", select: {relays: [202]}", "", 4, "give each of several devices its relays"),
        ("- rest.yaml", "- rets.yaml", 6, "did you mean 'rest.yaml'?"),
        ("- rest.yaml", "- [rest.yaml]", 6, "'name: value' pairs"),
        ("2 h", "2 V", 8, "2 V"),
        ("steps.0.wait", "device.id", 8, "change it under 'devices'"),
        ("recipes:", "notify: {command: echo done}\nrecipes:", 5, "write this as a list"),
        ("recipes:", "notify: {command: [echo done]}\nrecipes:", 5, "no program 'echo done'"),
    ],
)
def test_a_mistake_is_located(old, new, line, words):
    (only,) = mistakes((old, new))
    assert only.startswith(f"lab/c.yaml:{line}: ")
    assert words in only


def test_all_mistakes_come_at_once():
    found = mistakes(("07:00", "7"), ("lot_c", "lot_z"), ("- rest.yaml", "- no"), ("2 h", "2 V"))
    assert [line.split(":")[1] for line in found] == ["1", "4", "6", "8"]


def test_a_recipe_must_suit_every_device():
    found = mistakes(("sic_jfet_lot_c", "sic_diode_d1"), ("- rest.yaml", "- jfet_pulsed_iv"))
    assert all("jfet_pulsed_iv.yaml:" in line for line in found)
    assert any("diode" in line for line in found)


def test_the_manuals_example():
    (text,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/campaigns.md").read_text(), re.DOTALL)
    assert len(load_campaign(write("c.yaml", text.partition("notify")[0])).jobs) == 4


def test_list_and_schema_know_campaigns():
    assert re.search(r"Campaigns\n  nightly ", overview())
    assert describe("nightly") == find_campaign("nightly").read_text().rstrip()
    shipped, schema = yaml.safe_load(describe("nightly")), SCHEMAS["campaign"]()
    jsonschema.validate(shipped, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(shipped | {"devices": [{"id": "A", "model": "none"}]}, schema)
