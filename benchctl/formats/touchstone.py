"""Touchstone files, through scikit-rf's parser. Its ``Network`` would first try to unpickle one."""

import io
import re
import warnings

import numpy as np

from benchctl.analysis.network import REFERENCE, network_columns
from benchctl.formats.table import Column, Table, Unusable

_OPTIONS = re.compile(r"^\s*#\s*[kmg]?hz\s+[syzgh]\s+(?:ri|ma|db)\b", re.IGNORECASE | re.MULTILINE)
_VERSION = re.compile(r"^\s*\[version\]\s*(\d+)", re.IGNORECASE | re.MULTILINE)
_SUFFIX = re.compile(r"\.(?:[syzgh]\d+p|ts)", re.IGNORECASE)
_NEWEST = 2
# The first of each is the default.
_CHOICES = ("ghz", "mhz", "khz", "hz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri")


def is_touchstone(suffix: str, text: str) -> bool:
    return bool(_SUFFIX.fullmatch(suffix) or _OPTIONS.search(text[:20_000]))


def read_touchstone(suffix: str, text: str) -> Table:
    """A two-port, referred to 50 ohm."""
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
    return Table([Column("frequency", "frequency", "Hz", frequency), *columns])


def _unambiguous(text: str, normalised: bool) -> tuple[str, float]:
    """The same network in terms that the parser reads rightly, and the factor on its reference.

    It wants the options in one order, scales Y, G and H as if they were Z, and mirrors the wrong
    half of a triangular matrix.
    """
    if re.search(r"^\[matrix format\]\s*(lower|upper)", text, re.IGNORECASE | re.MULTILINE):
        text = text.replace("21_12", "12_21")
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
