from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchctl.formats import reading
from benchctl.formats.headings import column
from benchctl.formats.reading import read_tables
from benchctl.formats.table import Unusable

NUMBER = st.floats(-1e9, 1e9, allow_subnormal=False)
ROWS = st.lists(st.tuples(NUMBER, NUMBER, NUMBER), min_size=6, max_size=12)
HEADERS = (
    [["U (V)", "I (µA)", "t (ms)"]],
    [["U [V]", "I/µA", "t_ms"]],
    [["U", "I", "t"], ["V", "µA", "ms"]],
    [["U", "I", "t"], ["(V)", "(µA)", "(ms)"]],
)
TITLES = ([], ["Diode 7, second try"], ["# by the night shift", "", "% 21.12.2026"])


def read(content, name="data.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_tables(Path(name))


def values(table):
    return [own.values.tolist() for own in table.columns]


@settings(max_examples=120)
@given(
    ROWS,
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", "."), (" ", ",")]),
    st.sampled_from(HEADERS),
    st.sampled_from(TITLES),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "# checked the probe"]),
)
def test_a_table_is_the_same_however_it_was_saved(rows, marks, header, title, encoding, end, gap):
    separator, decimal = marks
    body = [separator.join(f"{own:.17e}".replace(".", decimal) for own in row) for row in rows]
    lines = [*title, *map(separator.join, header), *body[:3], gap, *body[3:], ""]
    (table,) = read(end.join(lines).encode(encoding))
    assert [(own.name, own.unit) for own in table.columns] == [("U", "V"), ("I", "µA"), ("t", "ms")]
    assert values(table) == np.transpose(rows).tolist()


@settings(max_examples=150)
@given(
    st.sampled_from(
        [
            *(b"", b"BEGIN_HEADER\nBEGIN_DB\n", b"# Hz S RI R 50\n", b"PK\x03\x04", b"PAR1"),
            *(b"DataName,V,I\n", b"Setup title,a\n", b"X,CH1,Start,Increment\n", b"Reading,Unit\n"),
            *(b"Record Length,", b"run,device_id\n", b"\xff\xfe"),
        ]
    ),
    st.binary(max_size=40) | st.text('012.,;e- \t\n"#V(', max_size=80).map(str.encode),
)
def test_any_bytes_give_a_table_or_a_cause(opening, rest):
    try:
        found = read(opening + rest)
    except Unusable as cause:
        found = str(cause)
    assert found


def test_a_cut_file_never_gives_another_number():
    rows = [(0.1 * own, 1.5e-6 * own) for own in range(1, 12)]
    text = "V,I\n" + "".join(f"{v:.4e},{i:.4e}\n" for v, i in rows)
    whole = values(read(text)[0])
    for length in range(len(text) - 22, len(text)):
        try:
            found = values(read(text[:length])[0])
        except Unusable as cause:
            found = str(cause)
        assert "truncated" in found or found in (whole, [own[:-1] for own in whole])


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("I (mA)", "I", "mA"),
        ("vds_V", "vds", "V"),
        ("Current in uA", "Current", "uA"),
        ("CURRENT (MA)", "CURRENT", "mA"),
        ("coss (pf)", "coss", "pF"),
        ("I\uff08mA\uff09", "I", "mA"),
        ("UF", "UF", ""),
        ("V_F", "V_F", ""),
        ("Channel A", "Channel A", ""),
        ("Id_dens", "Id_dens", ""),
        ("DrainI(2)", "DrainI", ""),
        ("Id (mA) @ Vg=2V", "Id", "mA"),
    ],
)
def test_a_heading_is_a_name_and_a_unit(heading, name, unit):
    found = column(heading, np.empty(0))
    assert (found.name, found.unit) == (name, unit)


@pytest.mark.parametrize(
    "text",
    [
        "Id,V,I (mA)\nA,1,2.5\nA,2,3.5\nA,3,4.5\nTotal,6,10.5\n",
        "Id, V, I (mA)\nA, 1, 2.5\nA, 2, 3.5\nA, 3, 4.5\n",
        "V,I (mA)\n#DIV/0!,1.5\n1,2.5\n2,3.5\n3,4.5\n",
        "V  I (mA)\n1  2.5\n# probe moved\n2  3.5\n3  4.5\n",
        "BEGIN_HEADER\nEND_HEADER\nBEGIN_DB\n#V I\n1 2,5\n2 3,5\n3 4,5\nEND_DB\n",
        "V,I (mA)\nV,-\n1,2.5\n2,3.5\n3,4.5\n",
    ],
)
def test_what_a_spreadsheet_adds_is_not_data(text):
    (table,) = read(text)
    assert values(table)[-2:] == [[1, 2, 3], [2.5, 3.5, 4.5]]
    assert table.columns[-1].name == "I"


def test_overloads_and_gaps_are_missing_values():
    (table,) = read("V,I\n1,2\n2,9.91e37\n3,N/A\n4,\n5,6\n6,7\n")
    assert np.isnan(table.columns[1].values).tolist() == [False, True, True, True, False, False]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (bytes(range(256)), "binary"),
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1", "old .xls"),
        (b"PK\x03\x04 and no more", "truncated"),
        ("Dear colleague,\nthe data follows.\n", "no table of numbers"),
        ("V;I\n0,1;2,5\n0,2;2,6\n0,3;1.234,5\n0,4;2,8\n", "'1.234,5' is not a number"),
        ("V,I\n0,1,2,5\n0,2,2,6\n0,3,2,7\n", "decimal mark and the separator"),
        ("V,I\nabout 1,2\n2,3\n3,4\n", "'about 1' is not a number"),
        ('V,C\n0,"4,000.0"\n1,"2,138.1"\n2,900\n3,800\n', "thousands separator"),
        ("[Version] 3.0\n# Hz S RI R 50\n", "newer"),
        ("# Hz S RI R 50\n1 1 0 0 0 0 0 1 0\n2 1 0 0", "truncated"),
        ("BEGIN_HEADER\nEND_HEADER\nBEGIN_DB\n#v i\n1 2\n2 3\n", "truncated"),
        ("SetupTitle, a\nDimension1, 3, 3\nDataName, V, I\nDataValue, 1, 2\n", "1 of the 3 points"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(Unusable, match=cause):
        read(content)


def test_a_large_file_is_refused_before_it_is_read():
    with Path("large.csv").open("wb") as file:
        file.truncate(reading.SIZE_LIMIT + 1)
    with pytest.raises(Unusable, match="limit is 64 MB"):
        read_tables(Path("large.csv"))


def test_a_workbook_is_read_and_held_to_its_unpacked_size(monkeypatch):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["Notes alone"])
    sheet = book.create_sheet()
    for row in [["Diode 7"], [], ["V", "I (mA)"], *([own, "0,5"] for own in range(500))]:
        sheet.append(row)
    book.save("book.xlsx")
    assert values(read_tables(Path("book.xlsx"))[0]) == [list(range(500)), [0.5] * 500]
    monkeypatch.setattr(reading, "SIZE_LIMIT", Path("book.xlsx").stat().st_size)
    with pytest.raises(Unusable, match="unpacked, it is too large"):
        read_tables(Path("book.xlsx"))


LAYOUTS = {
    "KickStart": (
        "KickStart,2.9\nSource Limit,0.1\n\nIndex,SMU-1 Time (s),SMU-1 Voltage (V)\n"
        "1,0,5\n2,0.5,6\n3,1,7\n,,\nMin,0,5\nMax,1,7\n"
    ),
    "Keithley buffer": (
        "Style,Standard\nCount,3\nIndex,Reading,Unit,Math,Source Limit,Date,Relative Time\n"
        + "".join(f"{n + 1},{5 + n},Volt DC,F,F,12/21/2026,{n / 2}\n" for n in range(3))
    ),
    "Rigol": "X,CH1,Start,Increment,\nSequence,Volt,0.0,5e-1,\n0,5,\n1,6,\n2,7,\n",
    "Tektronix TDS": ("Record Length,3,,0,5,\nSource,CH1,,0.5,6,\nVertical Units,V,,1,7,\n"),
    "Tektronix MSO": "Model,MSO54\nRecord Length,3\n\nTIME,CH1\n0,5\n0.5,6\n1,7\n",
    "Keysight": "x-axis,1\nsecond,Volt\n+0.0E+00,+5.0E+00\n+500E-03,+6.0E+00\n+1.0E+00,+7.0E+00\n",
    "LeCroy": (
        "LECROYHDO9404,1,Waveform\nSegments,1,SegmentSize,3\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,28-Dec-2020 13:34:10,0\nTime,Ampl\n0,5\n0.5,6\n1,7\n"
    ),
    "EasyEXPERT by keys": 'Setup title,"a"\nCount,6\nChannel.VName,V1\nChannel.Func,VAR1\n'
    "V1,Time\nV,s\n5,0\n6,0.5\n7,1\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_instruments_layouts(layout):
    (table,) = read(LAYOUTS[layout])
    (time,) = (own for own in table.columns if "time" in own.name.lower())
    assert time.values.tolist() == [0, 0.5, 1]
    assert [5, 6, 7] in values(table)


def test_easyexpert_implies_its_gate_steps_and_compliance():
    setup = {
        "Channel.IName": "Id, Ig",
        "Channel.VName": "Vd, Vg",
        "Channel.Mode": "V, V",
        "Channel.Func": "VAR1, VAR2",
        "Measurement.Primary.Compliance": "0.1",
        "Measurement.Secondary.Start": "2",
        "Measurement.Secondary.Step": "0.5",
    }
    lines = [
        "SetupTitle, Output",
        *(f"TestParameter, {key}, {value}" for key, value in setup.items()),
        *("Dimension1, 2, 2", "Dimension2, 2, 2", "DataName, Vd, Id"),
        *(f"DataValue, {row}" for row in ("1, 0.02", "2, 0.04", "1, 0.06", "2, 0.1")),
    ]
    (table,) = read("\n".join(lines))
    assert values(table)[2:] == [[2, 2, 2.5, 2.5], [0, 0, 0, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "# GHz S RI R 50\n1 0 0 0 0.1 0.01 0 0 0\n",
        "! a remark\n  # mhz s ma r 50\n  1000\t0 0 0,1 90 0,01 0 0 0 ! another\n",
        "# kHz S DB R 50\n1e6 -400 0 -20 90 -40 0 -400 0\n",
        "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
        "[Number of Frequencies] 1\n[Network Data]\n1e9 0 0 0.01 0 0 0.1 0 0\n[End]\n",
    ],
)
def test_touchstone_is_one_network_in_any_spelling(text):
    found = {own.name: own.values[0] for own in read(text, "a.S2P")[0].columns}
    assert [found[own] for own in ("frequency", "s21_imag", "s12_real")] == pytest.approx(
        [1e9, 0.1, 0.01]
    )


def test_touchstone_is_referred_to_50_ohm():
    found = {own.name: own.values for own in read("# Hz S RI R 75\n1 0 0 0 0 0 0 0 0\n")[0].columns}
    assert found["s11_real"] == pytest.approx([0.2])
