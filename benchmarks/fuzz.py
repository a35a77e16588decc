"""Feeds each of benchctl's parsers with damaged copies of valid input. Only twins are opened.

    python benchmarks/fuzz.py TARGET --seconds 120 --seed 0

A fault is an exception that is not worded for the user, a hang, a blow-up of memory, or nonsense
taken for a value. Each kind is printed once, and ``--case N`` repeats it with its traceback.
The limits on time and memory hold only where the system has them, so not on Windows.
"""

import argparse
import copy
import io
import json
import math
import os
import re
import shutil
import signal
import sys
import time
import traceback
from collections import Counter, deque
from contextlib import chdir, closing, contextmanager, redirect_stdout, suppress
from functools import cache
from itertools import count
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from unittest.mock import patch

import h5py
import numpy as np
import yaml
from typer.main import get_command

from benchctl import plugins
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.link import Link
from benchctl.bench.loading import load_bench, make_driver, with_stand_ins
from benchctl.campaign.loading import load_campaign
from benchctl.cli import app
from benchctl.clock import StopRequest, VirtualTime
from benchctl.conformance.sources import GeneratorStand
from benchctl.conformance.stand import NAME, Failed, NotApplicable
from benchctl.conformance.suite import STANDS
from benchctl.engine.runner import twin_rig
from benchctl.engine.session import Session
from benchctl.errors import BenchctlError, InputError, InstrumentError
from benchctl.models.catalogue import presets
from benchctl.recipe.loading import load_plan
from benchctl.recipe.resolved import documents
from benchctl.store.journal import NOTES, Journal, read_frames
from benchctl.store.reader import open_run
from benchctl.store.unfinished import read_unfinished
from benchctl.units import format_quantity, parse_quantity

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "tests/store/samples"
MOST_SECONDS, MOST_MEMORY = 10, 3 << 30  # for one case

NUMBERS = [
    "0",
    "-1",
    "2",
    "0.5",
    "-0",
    "1e-9",
    "1e-320",
    "1e9",
    "1e308",
    "1e999",
    "9" * 25,
    "9" * 5000,
]
NONSENSE = ["", "nan", "inf", "-inf", "1_0", "?", "\xb2", "1e", "--1"]
WORDS = [
    *NONSENSE,
    " ",
    "$",
    "$x",
    "$limits",
    "a.b",
    "..",
    "x" * 300,
    "{0}",
    "[/b]",
    "%s",
    "\0",
    "٣",
]
UNITS = [
    "V",
    "mA",
    "degC",
    "°C",
    "K",
    "s",
    "h",
    "%",
    "V/ns",
    "cm^-3",
    "eV",
    "dBm",
    "kΩ",
    "/K",
    "Hz",
]
MARKS = [*"\n\t\r \"'#,;:=()[]{}*&!|-+.@?\\\0\xff", "\n---\n", "<<: ", "#9", "#0", "(" * 2000]
NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?")

TARGETS = {}
shown = []  # what the present case has fed in


class Wrong(Exception):
    """Nothing was raised, but something should have been."""


class Hang(BaseException):
    """Not an ``Exception``, so that nothing under test swallows it."""


def target(function):
    TARGETS[function.__name__] = function
    return function


def require(condition, otherwise):
    if not condition:
        raise Wrong(otherwise)


# Mutations


def splice(rng, text, pattern, choices):
    """With one match of the pattern replaced."""
    if not (found := list(re.finditer(pattern, text))):
        return text + rng.choice(choices)
    start, end = rng.choice(found).span()
    return text[:start] + rng.choice(choices) + text[end:]


def mutate_text(rng, text, words=WORDS):
    at = rng.randint(0, len(text))
    end = at + rng.choice([0, 1, 3, 20])
    match rng.randrange(7):
        case 0 | 1:
            return splice(rng, text, NUMBER, NUMBERS)
        case 2:
            return splice(rng, text, NUMBER, NONSENSE)
        case 3:
            return splice(rng, text, r"[A-Za-z_]+", words)
        case 4:
            return text[:at] + rng.choice(MARKS) + text[end:]
        case 5:
            return text[:at] + text[at:end] * rng.choice([0, 2, 300]) + text[end:]
    return text[:at]


def mutate_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 4])):
        data[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
    return bytes(data[: rng.randrange(len(data))] if rng.random() < 0.1 else data)


def slots(tree):
    """Every container in it, with each of its keys."""
    keys = tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ()
    for key in keys:
        yield tree, key
        yield from slots(tree[key])


def odd_value(rng, old, others):
    if isinstance(old, str) and rng.random() < 0.6:
        return mutate_text(rng, old, WORDS + UNITS)
    if rng.random() < 0.4:
        owner, key = rng.choice(others)
        return copy.deepcopy(owner[key])
    numbers = [0, -1, 1.5, 10**6, 10**30, 1e300, math.nan, math.inf]
    return rng.choice([None, True, [], {}, [old], {"x": old}, rng.choice(WORDS), *numbers])


def mutate_tree(rng, tree, others=()):
    """A copy with a value or two changed, dropped, or grafted from ``others``."""
    tree = copy.deepcopy(tree)
    for _ in range(rng.choice([1, 1, 2])):
        if not (own := list(slots(tree))):
            break
        (owner, key), (donor, name) = rng.choice(own), rng.choice(others or own)
        match rng.randrange(8):
            case 0:
                shown.append(f"without {key}")
                del owner[key]
                continue
            case 1 if isinstance(owner, dict):
                key, value = str(name), copy.deepcopy(donor[name])
            case _:
                value = odd_value(rng, owner[key], others or own)
        owner[key] = value
        shown.append({key: value})
    return tree


@cache
def trees(pattern):
    found = {
        path: yaml.load(path.read_bytes(), yaml.BaseLoader) for path in sorted(ROOT.glob(pattern))
    }
    return found, [slot for tree in found.values() for slot in slots(tree)]


def mutate_yaml(rng, pattern, name):
    """Writes one of the matching files, damaged, and returns where it came from."""
    found, others = trees(pattern)
    path = rng.choice(list(found))
    shown.append(path.name)
    if rng.random() < 0.2:
        text = mutate_text(rng, path.read_text("utf-8"))
    else:
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        text = yaml.dump(mutate_tree(rng, found[path], others), Dumper=dumper, sort_keys=False)
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, rng.choice(["utf-8"] * 8 + ["utf-8-sig", "utf-16"]))
    return path


# Ways in


@contextmanager
def may_refuse(kind=InputError):
    try:
        yield
    except kind as error:
        if re.search(r"unexpected \w+: ", str(error)):
            while isinstance(error, BenchctlError) and error.__cause__:
                error = error.__cause__
            raise error from None


commands = cache(lambda: get_command(app))


def command(*arguments):
    """What it prints, or None if it refuses. What it prints as JSON must be strictly that."""
    with redirect_stdout(io.StringIO()) as out, closing(io.StringIO()) as sys.stderr:
        try:
            commands().main(list(arguments), standalone_mode=True)
        except SystemExit as end:
            code, error, said = end.code, end.__context__, sys.stderr.getvalue()
        finally:
            sys.stderr = sys.__stderr__
    if re.search(r"unexpected \w+: ", said):
        while error.__context__ and (
            isinstance(error, BenchctlError) or hasattr(error, "exit_code")
        ):
            error = error.__context__
        raise error
    if code == 0 and "--json" in arguments:
        json.loads(out.getvalue(), parse_constant=lambda name: require(False, f"{name} in JSON"))
    return None if code else out.getvalue()


def check(recipe, overrides=()):
    with may_refuse():
        resolved = documents(load_plan(recipe, None, overrides))["recipe/resolved"]
        require(not re.search(r": -?NaN,?$", resolved, re.MULTILINE), "NaN in the plan")


# What people write


@target
def quantities(rng):
    text = f"{rng.choice([*NUMBERS[:9], '1.5', '-2.5e3'])} {rng.choice(UNITS)}"
    for _ in range(rng.randrange(3)):
        text += rng.choice("*/") + rng.choice(UNITS) + rng.choice(["", "^9", "^-9", "^0", "²"])
    shown.append(text := mutate_text(rng, text, WORDS + UNITS) if rng.random() < 0.7 else text)
    try:
        read = parse_quantity(text)
    except ValueError as error:
        require(re.match("'|unknown unit", str(error)), f"not our words: {str(error)[:30]}")
        return
    require(math.isfinite(read.value), "not finite")
    if re.search(r"\d\d", read.unit):
        return  # nobody can type such a power, and no parameter has it
    again = parse_quantity(format_quantity(read.value, read.unit, digits=12))
    is_same = math.isclose(again.value, read.value, rel_tol=1e-9, abs_tol=1e-9 * (read.unit == "K"))
    require(is_same and again.unit == read.unit, "it does not read back")


@target
def recipes(rng):
    mutate_yaml(rng, "recipes/*.yaml", "recipe.yaml")
    check("recipe.yaml")


@target
def overrides(rng):
    found, others = trees("recipes/*.yaml")
    node, keys = found[path := rng.choice(list(found))], []
    while not isinstance(node, str) and node and (not keys or rng.random() < 0.9):
        keys.append(rng.choice(list(node) if isinstance(node, dict) else range(len(node))))
        node = node[keys[-1]]
    value = odd_value(rng, node, others)
    text = f"{'.'.join(map(str, keys))}={value if isinstance(value, str) else json.dumps(value)}"
    shown.extend([path.name, text := mutate_text(rng, text) if rng.random() < 0.3 else text])
    check(path, [text])


@cache
def users_of_sequences():
    users = {}
    for recipe in trees("recipes/*.yaml")[0]:
        for source in load_plan(recipe).sources:
            users.setdefault(source.removeprefix("sequences/"), recipe)
    return users


@target
def sequences(rng):
    path = mutate_yaml(rng, "sequences/*.yaml", "sequences/new.yaml")
    Path("sequences/new.yaml").rename(f"sequences/{path.name}")
    check(shutil.copy(users_of_sequences().get(path.stem, ROOT / "recipes/jfet_static.yaml"), "."))


@target
def benches(rng):
    mutate_yaml(rng, "recipes/benches/*.yaml", "bench.yaml")
    with may_refuse():
        bench = with_stand_ins(load_bench(Path("bench.yaml"))).description
        plugins.twin_class()(bench, presets()["sic_jfet_lot_a"], VirtualTime(), seed=0)


@target
def campaigns(rng):
    mutate_yaml(rng, "recipes/campaigns/*.yaml", "campaign.yaml")
    with may_refuse():
        load_campaign("campaign.yaml")


@target
def devices(rng):
    mutate_yaml(rng, "tests/fit/samples/*.yaml", "part.yaml")
    steps = "[pulsed_iv: {v_gs: -4 V, v_ds_max: 20 V}]"
    Path("recipe.yaml").write_text(f"device: {{id: A, model: part.yaml}}\nsteps: {steps}")
    with may_refuse():
        twin_rig(load_plan("recipe.yaml"), 0, StopRequest())


# What benchctl stores


def read_whole(path):
    command("show", path, "--json")
    command("show", path)
    with may_refuse():
        run = open_run(path)
        return [run.results, run.events, run.criteria, *(own.data for own in run.measurements)]


@target
def journals(rng):
    """Mostly frames whose checksums are right, and whose contents are not."""
    name = rng.choice(["killed.h5", "interrupted.h5"])
    source, path = SAMPLES / f"{name}.journal", Path(f"{name}.journal")
    if rng.random() < 0.3:
        shutil.copy(SAMPLES / name, name)
    if rng.random() < 0.15:
        path.write_bytes(mutate_bytes(rng, source.read_bytes()))
    else:
        frames = [list(frame[:3]) for frame in read_frames(source)]
        frame = frames[at := rng.randrange(len(frames))]
        shown.append(frame[2][:24])
        match rng.randrange(10):
            case 0:
                del frames[at]
            case 1:
                frames.insert(rng.randrange(len(frames)), frame)
            case 2:
                frame[:2] = rng.randrange(4), rng.choice([frame[1], -1e300, 1e300, math.nan])
            case 3 | 4 | 5 | 6 | 7 | 8 if frame[0] == NOTES:
                frame[2] = compact(mutate_tree(rng, json.loads(frame[2]))).encode()
            case _:
                frame[2] = mutate_bytes(rng, frame[2])
        with closing(Journal(path)) as journal:
            for frame in frames:
                journal.append(*frame)
    read_whole(name)
    with may_refuse():
        if rng.random() < 0.3 and read_unfinished(Path(name)).contents.dry_run is True:
            command("resume", name)


def compact(tree):
    return json.dumps(tree, separators=(",", ":"))


@target
def run_files(rng):
    source = SAMPLES / "finished.h5"
    if rng.random() < 0.2:
        Path("run.h5").write_bytes(mutate_bytes(rng, source.read_bytes()))
    else:
        with h5py.File(shutil.copy(source, "run.h5"), "r+") as file:
            names = []
            file.visit(names.append)
            item = file[rng.choice(names)] if rng.random() < 0.6 else file
            is_attribute = item.attrs and (item is file or rng.random() < 0.7)
            owner, key = (
                (item.attrs, rng.choice(list(item.attrs))) if is_attribute else (file, item.name)
            )
            old = owner[key]
            new = rng.choice(
                ["", "x", "[]", "1", -1, math.nan, 1e300, np.zeros(2), np.zeros((2, 2))]
            )
            if isinstance(old, str) and old[:1] in ("{", "[") and rng.random() < 0.7:
                new = json.dumps(mutate_tree(rng, json.loads(old)))
            del owner[key]
            if rng.random() < 0.9:
                owner[key] = new
            shown.extend([item.name, key, new])
    read_whole("run.h5")


def mutate_json(rng, text):
    if rng.random() < 0.2:
        return mutate_text(rng, text)
    return compact(mutate_tree(rng, json.loads(text)))


@target
def campaign_states(rng):
    state = (ROOT / "tests/campaign/samples/campaign.json").read_text()
    Path("campaign.json").write_text(mutate_json(rng, state), "utf-8")
    command("campaign", "status", "--out", ".", *["--json"] * rng.randrange(2))


@target
def guardian_reports(rng):
    shutil.copy(SAMPLES / "killed.h5", ".")
    report = mutate_json(rng, (SAMPLES / "not_safe.guardian.json").read_text())
    Path("killed.h5.guardian.json").write_text(report, "utf-8")
    said = json.loads(command("show", "killed.h5", "--json"))
    is_doubtful = re.search(r'"safe": ?false', report)
    require(said.get("safety") != "confirmed" or not is_doubtful, "it vouches for the bench")


@target
def transcripts(rng):
    lines = (ROOT / "tests/runs/transcript_v1.jsonl").read_text().splitlines()
    at = rng.choice([0, *range(len(lines))])
    if rng.random() < 0.1:
        lines.insert(rng.randrange(len(lines)), lines.pop(at))
    else:
        lines[at] = mutate_json(rng, lines[at])
    Path("transcript.jsonl").write_text("\n".join(lines), "utf-8")
    command("replay", "transcript.jsonl")


# What goes over the wire


class Replies(deque):
    """A twin's queue of replies, which spoils the one with the given number."""

    def __init__(self, instrument, rng=None, number=-1):
        super().__init__()
        self.rng, self.number, self.seen, self.is_nonsense = rng, number, [], False
        self.messages = []
        instrument.bus.replies, instrument.tap = self, self.messages.append

    def append(self, reply):
        if len(self.seen) == self.number:
            reply.data = self.spoilt(reply.data.decode("latin-1")).encode("latin-1", "replace")
            shown.extend([self.messages[-1], reply.data[:200]])
        self.seen.append(NUMBER.sub("", self.messages[-1]))
        super().append(reply)

    def spoilt(self, text):
        rng, body = self.rng, text.rstrip("\r\n")
        if rng.random() < 0.4:
            is_numbers = all(NUMBER.fullmatch(own) for own in re.split("[,;\t]", body))
            self.is_nonsense = is_numbers and self.messages[-1] != "*OPT?"  # those are names
            spoilt = splice(rng, body, NUMBER, NONSENSE)
            if spoilt == "inf" and is_numbers and body.upper().endswith("E+37"):
                self.is_nonsense = False  # that is what SCPI's 9.9E37 means
            return spoilt + text[len(body) :]
        if rng.random() < 0.3:
            return splice(rng, body, NUMBER, ["9.9E37", "9.91E37"]) + text[len(body) :]
        return mutate_text(rng, body[:300]) + text[len(body[:300]) :]

    def pick(self, rng):
        """The number of a reply, such that rare queries are picked as often as common ones."""
        query = rng.choice(sorted(set(self.seen)))
        return rng.choice([number for number, own in enumerate(self.seen) if own == query])


def at_work(stand):
    stand.start()
    stand.driver.interlocks()
    stand.work()


@cache
def stands():
    """For each capability of each driver: its stand, and its traffic when all is well."""
    found = []
    for name in plugins.module_names("drivers"):
        entry = InstrumentEntry(driver=name, address="GPIB0::1::INSTR")
        index, channel = next(iter(make_driver(entry).channels.items()))
        for kind in STANDS:
            with suppress(NotApplicable):
                if isinstance(channel, kind.capability):
                    traffic = Replies((stand := kind(entry, index)).simulated)
                    at_work(stand)
                    stand.make_safe()
                    found.append((kind, entry, index, traffic))
    return found


@target
def replies(rng):
    """Each driver on its twin."""
    kind, entry, index, sound = rng.choice(stands())
    shown.append(entry.driver)
    stand = kind(entry, index)
    spoiling = Replies(stand.simulated, rng, number := sound.pick(rng))
    # That stand reads the settings back a second time, and then wants them to differ.
    should_differ = kind is GeneratorStand and sound.seen[number] in sound.seen[:number]
    with patch.object(Link, "error", autospec=True, side_effect=Link.error) as objection:
        try:
            at_work(stand)
            is_noticed = objection.called or should_differ  # the safe state tries again
        except Failed as failure:  # the stand knows the true values, which a driver cannot
            is_noticed = objection.called or "reads back" in str(failure)
        except InstrumentError as error:
            is_noticed = True
            require(NAME in str(error), "the instrument is not named")
    require(is_noticed or not spoiling.is_nonsense, f"{entry.driver} takes nonsense for a number")
    stand.rack.make_safe(None)
    require(not stand.twin.energised, f"{entry.driver} is left on")


SHORT_RUNS = {
    "jfet_pulsed_iv": [
        "steps=[set_temperature: {target: 30 degC}, pulsed_iv: {v_gs: -4 V, v_ds_max: 20 V}]"
    ],
    "sic_diode_iv": [],
    "gan_diode_cv": [],
    "jfet_switching": [],
}


def spoilt_run(name, rng=None, instrument=None, number=-1):
    plan = load_plan(name, None, SHORT_RUNS[name])
    rig = twin_rig(plan, 0, StopRequest())
    traffic = {
        own: Replies(simulated, rng, number if own == instrument else -1)
        for own, simulated in rig.twin.instruments.items()
    }
    with may_refuse(BenchctlError):
        try:
            Session(plan, rig, 0).run(Path(f"{instrument}.h5"))
        except BenchctlError as error:
            is_named = not traffic[instrument].is_nonsense or instrument in str(error)
            require(is_named, "the instrument is not named")
            raise
        finally:
            require(not rig.twin.energised, "the bench is left on")
    return {own: replies for own, replies in traffic.items() if replies.seen}


sound_run = cache(spoilt_run)


@target
def runs(rng):
    """A whole dry run with one reply spoilt."""
    name = rng.choice(list(SHORT_RUNS))
    instrument, sound = rng.choice(list(sound_run(name).items()))
    shown.extend([name, instrument])
    spoilt_run(name, rng, instrument, sound.pick(rng))


@cache
def tested_commands(driver):
    """Those in its twin's tests, which go beyond what the driver sends."""
    texts = {path.stem[5:]: path.read_text("utf-8") for path in ROOT.glob("tests/twin/test_*.py")}
    own = " ".join(texts[name] for name in sorted(texts) if name in driver or driver in texts[name])
    return re.findall(r'(?:write|query)\(\s*"([^"]+)"', own) or ["*RST"]


def twin_commands(rng, drivers):
    """A driver's own messages, with some spoilt. The twin may refuse them, but never raises."""
    kind, entry, index, sound = rng.choice(
        [own for own in stands() if re.search(drivers, own[1].driver)]
    )
    stand, messages = kind(entry, index), list(dict.fromkeys(sound.messages))
    for other in rng.choices(tested_commands(entry.driver), k=10):
        messages.insert(rng.randint(0, len(messages)), other)
    words = [*re.findall(r"[A-Za-z_]+", " ".join(messages)), "MIN", "MAX", "DEF", "nil", "INF"]
    shown.append(entry.driver)
    for message in messages:
        sent = [message]
        if rng.random() < 0.5:
            spoilt = mutate_text(rng, message, rng.choice([words, WORDS]))
            sent.insert(rng.randrange(2), spoilt)
            shown[1:] = [*shown[1:][-1:], spoilt]
        for text in sent:
            stand.simulated.write(f"{text}\n".encode("latin-1", "replace"))
        stand.clock.sleep(0.01)


LANGUAGES = {"lua": "2602", "keithley_238": "238", "tektronix": "370b|371a", "hp_4194a": "4194a"}
LANGUAGES["scpi"] = f"^(?!.*({'|'.join(LANGUAGES.values())}))"
TARGETS |= {name: lambda rng, own=own: twin_commands(rng, own) for name, own in LANGUAGES.items()}


# What other tools write


@cache
def foreign_samples():
    def rows(separator, *columns):
        return "".join(
            separator.join(f"{v:.6g}" for v in row) + "\n" for row in zip(*columns, strict=True)
        )

    v, t, f = np.linspace(0.3, 1, 30), np.linspace(0, 5, 30), np.linspace(1, 100, 30)
    i, on = 1e-13 * np.exp(v / 0.04), 0.02 * np.maximum(t - 2, 0)
    s = 1 / (1 + 1 / (2j * np.pi * f * 1e6 * 1e-11) / 100)
    pairs = [part for own in (1 - s, s, s, 1 - s) for part in (own.real, own.imag)]
    mdm = (
        "! IC-CAP\nBEGIN_HEADER\n ICCAP_INPUTS\n  vg V G GROUND SMU1 0.1 LIN 1 0 5 30 0.17\n"
        "  vd V D GROUND SMU2 0.1 CON 0.1\n ICCAP_OUTPUTS\n  id I D GROUND SMU2 B\nEND_HEADER\n"
        f"BEGIN_DB\n ICCAP_VAR vd 0.1\n #vg id\n{rows(' ', t, on)}END_DB\n"
    )
    easy = "".join(f"DataValue, {line}\n" for line in rows(", ", t, on).splitlines())
    return [
        ("diode", "csv", f"# Temperature: 25 °C\nVoltage (V),Current (A)\n{rows(',', v, i)}"),
        ("diode", "csv", f"U [mV];I [mA]\n{rows(';', v * 1e3, i * 1e3).replace('.', ',')}"),
        ("transfer", "tsv", "GateV\tDrainI\n" + rows("\t", t, on)),
        ("transfer", "csv", f"SetupTitle, Id-Vg\nDimension1, 30, 30\nDataName, Vg, Id\n{easy}"),
        ("transfer", "mdm", mdm),
        ("output", "csv", f"Vds,Id,Vgs\n{rows(',', t, np.tanh(t), 0 * t)}"),
        ("cv", "csv", f"Voltage (V),Capacitance (pF)\n{rows(',', f, 100 / np.sqrt(1 + f))}"),
        ("decay", "txt", f"time signal\n{rows(' ', t, 1 + np.exp(-t))}"),
        ("s-parameters", "s2p", f"! a diode\n# MHz S RI R 50\n{rows(' ', f, *pairs)}"),
    ]


@target
def foreign_files(rng):
    kind, suffix, text = rng.choice(foreign_samples())
    for _ in range(rng.choice([1, 1, 3])):
        head = rng.choice([60, 250, len(text)])
        text = mutate_text(rng, text[:head], WORDS + UNITS) + text[head:] * (rng.random() < 0.9)
    shown.extend([kind, suffix, text[:80]])
    encoding = rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
    Path(f"data.{suffix}").write_text(text, encoding, errors="replace")
    command("analyse", kind, f"data.{suffix}", *["--json"] * rng.randrange(2))


# The loop


def hang(*_):
    raise Hang


def run_case(function, seed, number):
    shown.clear()
    with TemporaryDirectory() as folder, chdir(folder):
        if hasattr(signal, "setitimer"):
            signal.signal(signal.SIGPROF, hang)
            signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        function(Random(f"{seed}/{number}"))


def kind_of(error):
    if isinstance(error, Wrong):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    ours = [own for own in frames if own.filename.startswith(str(ROOT))][-1]
    return f"{type(error).__name__} at {Path(ours.filename).relative_to(ROOT)}:{ours.lineno}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=120, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--case", type=int, help="repeat this one alone")
    options = parser.parse_args()
    os.environ["PYVISA_LIBRARY"] = "@benchctl"
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    function, faults = TARGETS[options.target], Counter()
    if options.case is not None:
        return run_case(function, options.seed, options.case)
    end = time.process_time() + options.seconds
    for number in count():
        if time.process_time() > end:
            break
        try:
            run_case(function, options.seed, number)
        except (Exception, Hang) as error:
            faults[kind := kind_of(error)] += 1
            if faults[kind] == 1:
                fed = [ascii(own)[:120] for own in shown]
                print(
                    f"case {number}: {kind}: {str(error)[:100]!a}\n    {', '.join(fed)}", flush=True
                )
    print(f"{options.target}: {number:,} cases, {faults.total()} faults of {len(faults)} kinds")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
