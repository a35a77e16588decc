"""The parser and the status model, which every SCPI twin shares."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchctl.sim_instruments.scpi_data import Bytes
from benchctl.sim_instruments.syntax import block, header_and_data, split


@pytest.mark.parametrize(
    "message",
    [
        "VOLT 1.5",
        ":sour1:volt +15e-1",
        "SOURce:VOLTage:LEVel:IMMediate:AMPLitude 1500 mV",
        "  :Source1:Volt:Ampl\t.0015KV \r",
        ":SOUR:CURR 0;VOLT 1.5;",
        ":SOUR:VOLT:STAR 0;*CLS;LEV 1.5 E 0",
        ":SENS:REM ON;:VOLT 1.5V",
    ],
)
def test_every_legal_spelling_sets_the_level(rig, message):
    rig.smu.write(message)
    assert rig.smu.query("VOLT?;:SOUR2:VOLT?") == "+1.500000E+00;+0.000000E+00"
    assert rig.errors(rig.smu) == []


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("VOLTA 1", -113),
        (":SENS:REM ON;VOLT 1", -113),
        ("SOUR3:VOLT 1", -114),
        ("VOLT", -109),
        ("VOLT 1,5", -108),
        ("VOLT 1 A", -131),
        ("VOLT nan", -104),
        ("VOLT 1_0", -104),
        ("VOLT 211", -222),
        ("VOLT 1e999", -222),
        ("FUNC:MODE OHMS", -224),
        ("INIT (@3)", -222),
        ("*IDN", -113),
    ],
)
def test_a_mistake_queues_its_code_and_changes_nothing(rig, message, code):
    rig.smu.write(message)
    assert rig.errors(rig.smu) == [code]
    assert float(rig.smu.query("VOLT?")) == 0


def test_named_values(rig):
    reply = rig.smu.query("VOLT MAX;VOLT?;VOLT? MIN;:SENS:CURR:PROT 1 MA;PROT?;PROT DEF;PROT?")
    assert [float(field) for field in reply.split(";")] == [210, -210, 1e-3, 1e-4]


def test_a_string_keeps_its_separators_and_quotes(rig):
    assert rig.dmm.query("DISP:TEXT 'a;b, \"c\" it''s #13';TEXT?") == '"a;b, ""c"" it\'s #13"'


@settings(derandomize=True, database=None, max_examples=100, deadline=None)
@given(st.lists(st.sampled_from(list(b"\n\r;,\"'#( 1\x00\xff"))).map(bytes))
def test_a_binary_block_passes_whole(data):
    message, rest = split(f"DATA 1,{block(data)};*OPC\r\n", "\n")
    first, second = split(message, ";")
    assert Bytes().parse(header_and_data(first)[1][1], None) == data
    assert (header_and_data(second), rest) == (("*OPC", []), "")


def test_no_message_breaks_an_instrument(rig):
    words = ["VOLT", "VERT", "STP", "ROUT:CLOS", "COL", "CONF:TEMP", "1", "1e999", "MAX", "@101"]

    @settings(derandomize=True, database=None, max_examples=150, deadline=None)
    @given(st.lists(st.sampled_from([*words, *" :;,?#()\"'\xb2\xff"]), max_size=8).map("".join))
    def send(message):
        for instrument in rig.smu, rig.psu, rig.relays, rig.dmm, rig.tracer:
            instrument.write_raw(message.encode("latin-1"))
            assert "," in instrument.query("ID?" if instrument is rig.tracer else "*IDN?")

    send()


def test_the_error_queue_overflows_and_outlasts_a_reset(rig):
    for _ in range(25):
        rig.dmm.write("NONSENSE")
    rig.dmm.write("*RST")
    assert rig.errors(rig.dmm) == [-113] * 19 + [-350]


def test_errors_reach_the_status_byte(rig):
    assert rig.dmm.query("*ESR?") == "+128"
    rig.dmm.write("*ESE 32;*SRE #H20;NONSENSE")
    assert rig.dmm.read_stb() == 64 + 32 + 4
    rig.dmm.write("*CLS")
    assert rig.dmm.read_stb() == 0


def test_an_unread_reply_is_lost_to_the_next_message(rig):
    rig.dmm.write("*IDN?")
    assert rig.errors(rig.dmm) == [-410]
