"""What can be wrong with a bench file's addresses and links, told without opening any."""

import re
from collections.abc import Iterator, Mapping

from pyvisa import rname

from benchctl.bench.description import BenchDescription, InstrumentEntry
from benchctl.bench.driver import Driver
from benchctl.bench.links.prologix import route_to
from benchctl.bench.links.wire import gpib_board, is_serial, is_stream, one_spelling

Mistake = tuple[tuple[str, ...], str]  # the path to it, and the message

_ON_LOOPBACK = re.compile(r"TCPIP\d*::(127\.0\.0\.1|localhost)::\d+::SOCKET")
_GPIB_ADDRESS = re.compile(r"GPIB\d+(::0*([12]?[0-9]|30)){1,2}::INSTR")
_MALFORMED = re.compile(
    r"GPIB(?!\d+(::\d+){1,2}::INSTR$).*|TCPIP.*::\d+::INSTR|TCPIP.*::(?!\d+::)[^:]*::SOCKET"
)
_MEANT = {
    r"(?:GPIB0?:+)?(\d+)(?::+INSTR)?": "GPIB0::{}::INSTR",
    r"COM(\d+)": "ASRL{}::INSTR",
    r"(/dev/\S+)": "ASRL{}::INSTR",
    r"(?:TCPIP\d*::)?([\w.-]+\.[\w-]+):+(\d+)(?:::INSTR)?": "TCPIP0::{}::{}::SOCKET",
    r"([\w.-]+\.[\w-]+)": "TCPIP0::{}::INSTR",
}
_NOT_SERVED = "a served twin is not at {}; remove 'served' from a real bench"
_ADAPTER_EXAMPLE = 'adapters: {GPIB0: "PRLGX-TCPIP::host::1234::INTFC"}'


def link_mistakes(bench: BenchDescription, drivers: Mapping[str, Driver]) -> Iterator[Mistake]:
    owners: dict[str, str] = {}
    for board, adapter in bench.adapters.items():
        if objection := _adapter_objection(bench, board, adapter, owners):
            yield ("adapters", board), objection
    for name, entry in bench.instruments.items():
        if objection := _address_objection(bench, name, entry, owners):
            yield ("instruments", name, "address"), objection
        elif name in drivers and drivers[name].link_needs.serial_poll and is_stream(entry.address):
            yield (
                ("instruments", name, "address"),
                f"{name} ({entry.driver}) needs a serial poll, which a socket or serial port does "
                "not have; give it a GPIB address, such as GPIB0::17::INSTR, on a GPIB card or "
                f"behind a Prologix adapter: {_ADAPTER_EXAMPLE}",
            )
        elif entry.serial and not is_serial(entry.address):
            yield (
                ("instruments", name, "serial"),
                f"{name} is not on a serial port; remove 'serial', or give it an address such as "
                "ASRL3::INSTR",
            )


def _adapter_objection(
    bench: BenchDescription, board: str, adapter: str, owners: dict[str, str]
) -> str | None:
    if not re.fullmatch(r"GPIB(0|[1-9][0-9]*)", board):
        return f"'{board}' is not a GPIB board; write {_ADAPTER_EXAMPLE}"
    try:
        route = route_to(adapter)
    except ValueError:
        return (
            f"'{adapter}' is not a Prologix adapter's address, such as "
            "PRLGX-TCPIP::host::1234::INTFC or PRLGX-ASRL::3::INTFC"
        )
    if (owner := owners.setdefault(one_spelling(route), board)) != board:
        return f"{board} has the adapter of {owner}; put all its instruments on {owner}"
    return _NOT_SERVED.format(route) if bench.served and not _ON_LOOPBACK.fullmatch(route) else None


def _not_an_address(written: str) -> str:
    for pattern, meant in _MEANT.items():
        if found := re.fullmatch(pattern, written.strip(), re.IGNORECASE):
            return (
                f"'{written}' is not a VISA address; did you mean {meant.format(*found.groups())}?"
            )
    return f"'{written}' is not a VISA address, such as GPIB0::23::INSTR or TCPIP0::host::INSTR"


def _address_objection(
    bench: BenchDescription, name: str, entry: InstrumentEntry, owners: dict[str, str]
) -> str | None:
    try:
        address = rname.to_canonical_name(entry.address)
    except ValueError:
        return _not_an_address(entry.address)
    if _MALFORMED.fullmatch(address):
        return _not_an_address(entry.address)
    if address.startswith("PRLGX"):
        return f"that is an adapter's address; give {name} its GPIB address, and {_ADAPTER_EXAMPLE}"
    if (owner := owners.setdefault(one_spelling(address), name)) != name:
        return f"{name} has the address of {owner}; give each its own"
    if gpib_board(address) in bench.adapters:
        is_valid = _GPIB_ADDRESS.fullmatch(address)
        return None if is_valid else f"an adapter cannot reach {address}; use a number up to 30"
    if bench.served and not _ON_LOOPBACK.fullmatch(address):
        return _NOT_SERVED.format(address)
    return None
