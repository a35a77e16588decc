import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchctl.units import format_quantity, parse_quantity, to_si


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("25 degC", "K", 298.15),
        ("25°C", "K", 298.15),
        ("25 ºC", "K", 298.15),
        ("25 ℃", "K", 298.15),
        ("250 µs", "s", 250e-6),
        ("250 μs", "s", 250e-6),
        ("1e-6 A", "A", 1e-6),
        ("−2 V", "V", -2),
        ("010 V", "V", 10),
        ("1.2\u00a0kV", "V", 1200),
        ("3 mΩ", "ohm", 3e-3),
        ("1.5 h", "s", 5400),
        ("5 %", "", 0.05),
        ("2 mm²", "m^2", 2e-6),
        ("1.2 K/W", "K/W", 1.2),
    ],
)
def test_reads_what_people_type(text, unit, expected):
    assert to_si(text, unit) == expected


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("20 A", "V", "a current, not a voltage"),
        ("20", "V", "needs a unit, as in '20 V'"),
        ("25 C", "K", "write it in degC"),
        ("2,5 V", "V", "decimal point"),
        ("1,000 V", "V", "decimal point"),
        ("1 000 V", "V", "thousands separator"),
        ("1.2.3 V", "V", "not one number"),
        ("20 v", "V", "did you mean 'V'"),
        ("5 Vs", "V", "unknown unit"),
        ("5 m V", "V", "unknown unit"),
        ("5 cm^0", "", "unknown unit"),
        ("07:00", "s", "unknown unit"),
        ("nan V", "V", "not a number"),
        ("1e999 V", "V", "too large"),
    ],
)
def test_refuses_what_could_be_another_number(text, unit, message):
    with pytest.raises(ValueError, match=message):
        to_si(text, unit)


@given(st.floats(-1e13, 1e13), st.sampled_from(["V", "A", "s", "ohm", "F", "H", "Hz", ""]))
def test_what_is_printed_reads_back(number, unit):
    assert to_si(format_quantity(number, unit, 12), unit) == pytest.approx(number, rel=1e-11, abs=0)


@given(st.text("0123456789.,eE+- VAKmsdegC°µ%/*^()", max_size=14))
def test_any_text_gives_a_finite_number_or_a_message(text):
    with contextlib.suppress(ValueError):
        assert abs(parse_quantity(text).value) < float("inf")
