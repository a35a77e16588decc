import pytest
import yaml
from jsonschema import Draft202012Validator

from benchctl import plugins
from benchctl.schema import SCHEMAS

SHIPPED = {
    "recipe": plugins.yaml_files("recipes"),
    "sequence": plugins.yaml_files("sequences"),
    "bench": plugins.yaml_files("recipes", "benches"),
}


@pytest.mark.parametrize("kind", SHIPPED)
def test_every_shipped_file_meets_its_schema(kind):
    schema = SCHEMAS[kind]()
    Draft202012Validator.check_schema(schema)
    assert SHIPPED[kind]
    for path in SHIPPED[kind].values():
        Draft202012Validator(schema).validate(yaml.safe_load(path.read_text()))


@pytest.mark.parametrize(
    "step",
    [
        {"pulsed_iv": {"v_gs": "0 V"}},
        {"pulsed_iv": {"v_gs": "0 V", "v_ds_max": 20}},
        {"pulsed_iv": {"v_gs": "0 V", "v_ds_max": "1 V", "speed": "fast"}},
        {"for": {"a": [1]}},
    ],
)
def test_an_editor_would_mark_these(step):
    recipe = {"device": {"id": "A", "model": "sic_jfet_lot_a"}, "steps": [step]}
    assert not Draft202012Validator(SCHEMAS["recipe"]()).is_valid(recipe)
