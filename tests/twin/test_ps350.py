import pytest

PS350 = {"driver": "srs_ps350", "address": "GPIB0::14::INSTR", "model": None}


@pytest.fixture
def rig(make_rig):
    rig = make_rig(hv=PS350)
    rig.hv.write("*CLS")
    return rig


@pytest.fixture
def board(make_switching_rig):
    """100 uF with a 20 kohm bleeder."""
    return make_switching_rig(hv=PS350)


def volts(supply):
    return float(supply.query("VOUT?"))


def test_it_rises_quickly_and_falls_slowly(rig):
    rig.hv.write("vlim 2000; V SET1800.4;HVON")
    assert volts(rig.hv) < 1000
    rig.time.advance(0.3)
    assert rig.hv.query("*STB?;VSET?") == "129;1.8000E+03"
    assert volts(rig.hv) == pytest.approx(1800, abs=1)
    rig.hv.write("HVOF")
    rig.time.advance(1)
    assert (rig.hv.query("*STB? 7"), volts(rig.hv) > 500) == ("0", True)
    rig.time.advance(5)
    assert volts(rig.hv) <= 1


def test_it_charges_a_bus_at_its_current_limit(board):
    board.hv.write("ILIM 5E-3;VSET 50;HVON")
    board.time.advance(0.5)
    assert volts(board.hv) == pytest.approx(22, abs=2)  # 100 V x (1 - exp(-t / 2 s))
    assert board.hv.query("IOUT?;*STB? 3") == "5.0000E-03;1"
    board.time.advance(2)
    assert board.hv.query("*STB? 3;*STB? 3") == "1;0"


@pytest.mark.parametrize("restarts", [0, 1])
def test_the_charging_current_trips_it(board, restarts):
    board.hv.write(f"TMOD {restarts};ITRP 1E-3;VSET 50;HVON")
    board.time.advance(1)
    assert board.hv.query("*STB? 2") == "1"
    board.hv.write("ITRP 5.25E-3")
    board.time.advance(3)
    assert volts(board.hv) == pytest.approx(50 * restarts, abs=2)


@pytest.mark.parametrize(
    ("message", "events", "code"),
    [
        ("VSET 5001", 16, 10),
        ("VSET -100", 16, 10),
        ("VLIM 100;VSET 101", 16, 10),
        ("ILIM 5.3E-3", 16, 10),
        ("SMOD 1;VSET 100", 16, 10),
        ("VSET 1KV", 32, 118),
        ("VSET", 32, 116),
        ("OUTP ON", 32, 111),
        ("*RCL 3", 8, 154),
    ],
)
def test_what_it_refuses(rig, message, events, code):
    rig.hv.write(message)
    assert rig.hv.query("*ESR?;LERR?;VSET?") == f"{events};{code};0.0000E+00"


def test_the_front_switch_locks_it_off(rig):
    rig.twin.instruments["hv"].enabled = False
    assert rig.hv.query("VSET 100;HVON;*ESR? 4;*STB? 7") == "1;0"
