"""Two twins of each SCPI instrument get every declared command: one plainly, one respelt."""

import re
from decimal import Decimal
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchctl import plugins
from benchctl.bench.description import BenchDescription
from benchctl.clock import VirtualTime
from benchctl.models.catalogue import presets
from benchctl.sim_instruments import scpi_data as data
from benchctl.sim_instruments.lookup import twin_of
from benchctl.sim_instruments.scpi import ScpiInstrument
from benchctl.sim_instruments.syntax import short_form
from benchctl.sim_instruments.twin import BenchTwin

TWINS = {name: twin_of(name, name) for name in sorted(plugins.module_names("sim_instruments"))}
SCPI = [name for name, twin in TWINS.items() if issubclass(twin, ScpiInstrument)]
MISSPELT = {
    data.UNDEFINED_HEADER,
    data.SUFFIX_OUT_OF_RANGE,
    data.INVALID_SUFFIX,
    data.DATA_TYPE_ERROR,
    data.PARAMETER_NOT_ALLOWED,
}
MULTIPLIERS = {"": 0, "K": 3, "U": -6, "N": -9}
NUMERIC = data.Number | data.Integer | data.Stepped


class Listener:
    def __init__(self, driver):
        entry = {"driver": driver, "address": "GPIB0::1::INSTR"}
        bench = BenchDescription.model_validate({"instruments": {"it": entry}})
        self.twin = BenchTwin(bench, presets()["sic_diode_d1"], VirtualTime(), 0).instruments["it"]
        self.errors = []
        self.twin.report = self.errors.append

    def hears(self, message):
        """Its reply and its errors, from a reset."""
        self.twin.write(b"*RST\n")
        self.errors.clear()
        self.twin.write(message.encode())
        reply = self.twin.bus.talk(1 << 20, None, timeout=0.5)
        self.twin.clear(self.twin.bus)
        return reply and reply[0], self.errors.copy()


def any_case(text, random):
    return "".join(random.choice([letter.lower(), letter.upper()]) for letter in text)


def either_form(keyword, random):
    return any_case(random.choice([keyword, short_form(keyword)]), random)


def headers(pattern, random):
    """The key, the header in full, and the nodes of another spelling."""
    key = ()
    if choice := re.search(r"\{(.*)\}", pattern):
        keywords = choice[1].split("|")
        keyword = random.choice(keywords)
        pattern, key = pattern.replace(choice[0], keyword), (short_form(keyword),)
        if keyword != keywords[0]:  # leaving it out would mean the first
            pattern = pattern.replace(f"[:{keyword}]", f":{keyword}")
    plain = ":".join(re.findall(r"\*?\w+", pattern.replace("#", "1"))).upper()
    pattern = re.sub(r"\[[^]]*\]", lambda node: random.choice([node[0], ":"]), pattern)
    nodes = [
        either_form(keyword, random) + (random.choice(["", "1"]) if suffix else "")
        for keyword, suffix in re.findall(r"(\*?\w+)(#?)", pattern)
    ]
    return key, plain, nodes


def numbers(kind, owner, random):
    name = random.choice(["MINimum", "MAXimum", "DEFault"])
    value = kind.parse(name, owner)
    unit = getattr(getattr(kind, "_number", kind), "unit", "")
    prefix = random.choice(list(MULTIPLIERS)) if unit else ""
    scaled = Decimal(repr(value)).scaleb(-MULTIPLIERS[prefix])
    with_unit = f"{scaled:+{random.choice('Ef')}}{random.choice(['', ' '])}{prefix}{unit}"
    return repr(value), random.choice([either_form(name, random), any_case(with_unit, random)])


def arguments(kind, owner, random):
    """One value in two spellings, or None for a kind that has no others."""
    if isinstance(kind, data.Omissible | data.Several):
        return arguments(kind.datum, owner, random)
    if isinstance(kind, data.Either):
        return arguments(kind.keywords, owner, random)
    if isinstance(kind, NUMERIC):
        return numbers(kind, owner, random)
    if isinstance(kind, data.Boolean):
        return random.choice([("1", any_case("ON", random)), ("0", any_case("OFF", random))])
    if isinstance(kind, data.Choice):
        spelling = random.choice(list(kind.spellings))
        return kind.spellings[spelling], any_case(spelling, random)
    return None


def messages(declared, owner, queries, random):
    pattern = declared.header.pattern
    key, plain, nodes = headers(pattern, random)
    mark, root = "?" * pattern.endswith("?"), "" if pattern.startswith("*") else ":"
    pairs = [arguments(kind, owner, random) for kind in declared.kinds(key)]
    if None in pairs:
        return None
    comma, blank = random.choice([",", " , "]), random.choice([" ", "\t", "  "])
    first = f"{root}{plain}{mark} {','.join(pair[0] for pair in pairs)}"
    second = random.choice([root, ""]) + ":".join(nodes) + mark + blank
    second += comma.join(pair[1] for pair in pairs)
    if pairs and root and not mark and any(query.match(f":{plain}?") for query in queries):
        limit = len(pairs) == 1 and isinstance(declared.kinds(key)[0], NUMERIC)
        first += f";:{plain}?" + f";:{plain}? MAX" * limit
        second += f"{random.choice([';', '; *ESE 0 ;'])}{nodes[-1]}?"
        second += f";{nodes[-1]}? maximum" * limit
    return first + "\n", second + random.choice(["\n", "\r\n", ""])


@pytest.mark.parametrize("driver", SCPI)
@settings(max_examples=4)
@given(seed=st.integers())
def test_every_spelling_means_the_same(driver, seed):
    random, plain, respelt = Random(seed), Listener(driver), Listener(driver)
    tried = 0
    for owner in plain.twin, *plain.twin.channels[:1]:
        known = [declared.header for declared in owner.commands()]
        for declared in owner.commands():
            plain.hears("")
            respelt.hears("")
            if pair := messages(declared, owner, known, random):
                heard = plain.hears(pair[0])
                assert respelt.hears(pair[1]) == heard, pair
                assert not MISSPELT & set(heard[1]) or lacks(plain.twin, declared), pair
                tried += 1
    assert tried > 20


def lacks(twin, declared):
    """Declared for another model of the family."""
    return (twin.model, declared.header.pattern) in {("ZVA8", "INITiate:CONTinuous:ALL")}


@pytest.mark.parametrize("driver", TWINS)
def test_a_variant_changes_something_that_the_twin_has(driver):
    for name, attributes in TWINS[driver].VARIANTS.items():
        twin = Listener(driver).twin
        before = {attribute: getattr(twin, attribute) for attribute in attributes}
        twin.vary(name)
        assert {attribute: getattr(twin, attribute) for attribute in attributes} != before
