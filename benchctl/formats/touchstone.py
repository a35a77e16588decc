"""Reads and writes Touchstone files."""

import io
import json
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.fitting import Array
from benchctl.analysis.network import REFERENCE, network_columns
from benchctl.formats.table import Column, Stated, Table, Unusable
from benchctl.vocabulary import SIMULATED, unit_of

# In the order of a two-port's lines.
COLUMNS = [
    "frequency",
    *(f"s{own}_{part}" for own in (11, 21, 12, 22) for part in ("real", "imag")),
]
CONDITIONS_NOTE = "conditions (SI)"

_NOTE = re.compile(r"! ([^:]+): (.+)")
_HEAD = 40
_OPTIONS = re.compile(r"^\s*#\s*[kmg]?hz\s+[syzgh]\s+(?:ri|ma|db)\b", re.IGNORECASE | re.MULTILINE)
_VERSION = re.compile(r"^\s*\[version\]\s*(\d+)", re.IGNORECASE | re.MULTILINE)
_TRIANGLE = re.compile(r"^\[matrix format\]\s*(?:lower|upper)", re.IGNORECASE | re.MULTILINE)
_SUFFIX = re.compile(r"\.(?:[syzgh]\d+p|ts)", re.IGNORECASE)
_NEWEST = 2
# The first of each is the default.
_CHOICES = ("ghz", "mhz", "khz", "hz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri")


def is_touchstone(suffix: str, text: str) -> bool:
    return bool(_SUFFIX.fullmatch(suffix) or _OPTIONS.search(text[:20_000]))


def touchstone_file(
    columns: Mapping[str, Array],
    flags: NDArray[np.uint8],
    simulated: bool,
    about: Mapping[str, object],
) -> bytes:
    """Touchstone has no way to flag a point, so flagged ones are counted and left out."""
    rows = np.column_stack([columns[name] for name in COLUMNS])
    kept = rows[(flags == 0) & np.isfinite(rows).all(axis=1)]
    about = {**about, "flagged points left out": len(rows) - len(kept)}
    lines = [f"! {SIMULATED}"] * simulated
    lines += [f"! {name}: {json.dumps(value)}" for name, value in about.items()]
    lines.append(f"# Hz S RI R {REFERENCE:g}")
    lines += [" ".join(map(repr, row)) for row in kept.tolist()]
    return "".join(f"{line}\n" for line in lines).encode("ascii")


def read_touchstone(suffix: str, text: str) -> Table:
    """A two-port, referred to 50 ohm. scikit-rf's ``Network`` would first try to unpickle it."""
    from skrf.io.touchstone import Touchstone
    from skrf.network import renormalize_s

    version = _VERSION.search(text)
    if version and int(version[1]) > _NEWEST:
        raise Unusable(f"it is of a newer Touchstone, {version[1]}; save it as version 1 or 2")
    ports = re.search(r"\[number of ports\]\s*(\d+)", text, re.I) or re.search(
        r"(\d+)p", suffix.lower()
    )
    if ports and ports[1] != "2":
        raise Unusable(f"it is a {ports[1]}-port, and the analysis needs a two-port")
    lines = [line.strip() for line in text.split("\n")]
    lines = [own if own.startswith("!") else re.sub(r"(?<=\d),(?=\d)", ".", own) for own in lines]
    text, scale = _unambiguous("\n".join(lines) + "\n", normalised=not version)
    stream = io.StringIO(text)
    stream.name = "network.s2p"
    try:
        with warnings.catch_warnings(action="ignore"):
            file = Touchstone(stream)
            frequency, s = file.get_sparameter_arrays()
            if len(frequency) and np.any(scale * file.z0 != REFERENCE):
                s = renormalize_s(s, scale * file.z0, REFERENCE)
    except Exception as error:  # The parser has no error of its own, and lets any through.
        raise Unusable(f"it is truncated, or is not Touchstone ({str(error)[:100]})") from error
    if len(frequency) < (file.frequency_nb or 1):
        raise Unusable(f"it is truncated: it has {len(frequency)} frequencies; copy it again")
    if file.noise is not None and np.shape(file.noise)[-1] != 5:
        raise Unusable("its frequencies do not rise, as Touchstone requires; sort them")
    columns = [Column(name, name, "", values) for name, values in network_columns(s).items()]
    columns.insert(0, Column("frequency", "frequency", "Hz", frequency))
    about = _about(lines)
    stated = about.get(CONDITIONS_NOTE)
    conditions = {
        name: Stated(value, unit_of(name))
        for name, value in (stated.items() if isinstance(stated, dict) else ())
        if isinstance(value, float)
    }
    labels = {"device_id": str(about["device_id"])} if about.get("device_id") else {}
    status = str(about.get("status", "completed"))
    return Table(columns, conditions, labels, simulated=f"! {SIMULATED}" in lines, status=status)


def _about(lines: Sequence[str]) -> dict[str, object]:
    """What ``touchstone_file`` wrote in the comments. Other tools' files have nothing."""
    about = {}
    for match in filter(None, map(_NOTE.fullmatch, lines[:_HEAD])):
        with suppress(ValueError, RecursionError):
            about[match[1]] = json.loads(match[2], parse_int=float)
    return about if CONDITIONS_NOTE in about else {}


def _unambiguous(text: str, normalised: bool) -> tuple[str, float]:
    """The same network in terms that the parser reads rightly, and the factor on its reference.

    It wants the options in one order, scales Y, G and H as if they were Z, and mirrors the wrong
    half of a triangular matrix.
    """
    if _TRIANGLE.search(text):  # its order makes no difference, and the file may state none
        text = _TRIANGLE.sub(r"[Two-Port Data Order] 12_21\n\g<0>", text.replace("21_12", "12_21"))
    if not (line := re.search(r"^#([^!\n]*)", text, re.MULTILINE)):
        return text, 1.0
    stated = re.search(r"\br\s+(\d+\.?\d*(?:e[-+]?\d+)?)(?!\S)", line[1].lower())
    words = line[1].lower().replace(stated[0] if stated else "", "").split()
    options = [next((own for own in words if own in kind), kind[0]) for kind in _CHOICES]
    if not set(words) <= set(options):
        return text, 1.0
    reference = float(stated[1]) if stated else REFERENCE
    scale = reference if normalised and options[1] != "s" and reference else 1.0
    written = f"# {' '.join(options)} r {reference / scale}"
    return text[: line.start()] + written + text[line.end() :], scale
