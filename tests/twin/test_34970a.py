import pytest


def test_closing_and_opening(rig):
    relays = rig.relays
    relays.write("*RST;*CLS")
    assert relays.query("SYST:CTYP? 100") == "HEWLETT-PACKARD,34903A,0,1.0"
    assert relays.query("SYST:CTYP? 200").split(",")[1] == "0"
    assert relays.query("ROUT:OPEN (@101:120);CLOS (@101,105);DONE?;*OPC?;DONE?") == "0;1;1"
    assert relays.query("ROUT:CLOS? (@101,102,105);OPEN? (@101:102)") == "1,0,1;0,1"
    assert relays.query("ROUT:CLOS:EXCL (@102);:ROUT:CLOS? (@101,102)") == "0,1"
    assert relays.query("ABOR;:SYST:CPON ALL;:ROUT:CLOS? (@102)") == "0"
    assert relays.query("ROUT:SCAN (@);SCAN?") == "#13(@)"
    assert rig.errors(relays) == []


@pytest.mark.parametrize("channels", ["101,121", "101,201", "100:101"])
def test_a_channel_that_is_not_fitted_refuses_the_whole_list(rig, channels):
    rig.relays.write(f"ROUT:CLOS (@{channels})")
    assert rig.errors(rig.relays) == [-222]
    assert rig.relays.query("ROUT:CLOS? (@101)") == "0"


def test_each_module_has_its_rule(make_rig):
    relays = make_rig(relays={"options": ["34904A", "34908A", "34905A"]}).relays
    relays.write("ROUT:CLOS (@111,148,201,240,312)")
    assert relays.query("ROUT:CLOS? (@111,148,201,240,311,312,321)") == "1,1,0,1,0,1,1"
