"""The twin as a process of its own, which outlives its clients as real instruments do."""

import json
import re
import selectors
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from socket import socket
from typing import Any, Protocol

import yaml

from benchctl.bench.description import BenchDescription
from benchctl.bench.links.wire import gpib_board
from benchctl.bench.loading import LoadedBench, load_bench
from benchctl.clock import RealTime, StopRequest, TimeSource
from benchctl.documents.nodes import plain
from benchctl.engine.twin import Service
from benchctl.errors import InputError
from benchctl.models.model import DeviceModel

from .instrument import Instrument
from .lookup import chosen_model, twin_of
from .prologix import PrologixParty
from .sockets import HOST, InstrumentParty, OperatorParty, Port, listen
from .wiring import Wiring

LONGEST_WAIT, SHORTEST_WAIT = 0.02, 1e-4  # seconds between looks at the bench
_GPIB_ADDRESSES = range(1, 31)
HEADING = "# A simulated bench, which exists while the `benchctl sim serve` that wrote it runs.\n"


class Served(Protocol):
    time: TimeSource
    wiring: Wiring
    instruments: dict[str, Instrument]

    def status(self) -> Mapping[str, object]: ...


def serve(
    make_twin: Callable[[BenchDescription, DeviceModel, TimeSource, int], Served],
    service: Service,
    stop: StopRequest,
    on_ready: Callable[[], None],
) -> None:
    loaded = load_bench(service.bench)
    files = {path.resolve() for path in (service.bench, service.written_bench, service.state)}
    if len(files) < 3:
        raise InputError("--bench, --write-bench and --state must be three different files")
    wanted = loaded.description.twin
    model = chosen_model(loaded, service.device)
    single = service.single_connection or wanted.single_connection
    on_bus = _behind_adapter(loaded)
    with ExitStack() as stack:
        direct = (name for name in loaded.description.instruments if name not in on_bus)
        listeners = {name: stack.enter_context(listen()) for name in direct}
        desk, adapter = stack.enter_context(listen()), stack.enter_context(listen())
        written = _served_bench(loaded, listeners, on_bus, adapter, desk)
        seed = wanted.seed if service.seed is None else service.seed
        twin = make_twin(BenchDescription.model_validate(written), model, RealTime(), seed)
        timeline, selector = twin.wiring.timeline, stack.enter_context(selectors.DefaultSelector())
        bus = {address: twin.instruments[name] for name, address in on_bus.items()}
        ports = [
            *(
                Port(listener, InstrumentParty(twin.instruments[name]), timeline, selector, single)
                for name, listener in listeners.items()
            ),
            Port(adapter, PrologixParty(bus, timeline), timeline, selector, single_connection=True),
            Port(desk, OperatorParty(twin.wiring), timeline, selector),
        ]
        for port in ports:
            stack.enter_context(closing(port))
        _write_first(service.state, _status(twin))
        _write_first(service.written_bench, HEADING + _as_yaml(written))
        on_ready()
        _run(twin, ports, selector, service.state, stop)


def _run(
    twin: Served,
    ports: list[Port],
    selector: selectors.BaseSelector,
    state: Path,
    stop: StopRequest,
) -> None:
    timeline, published = twin.wiring.timeline, _status(twin)
    while not stop.reason:
        due = min(timeline.next_event, *(port.next_reply for port in ports))
        ready = selector.select(min(max(due - twin.time.now(), SHORTEST_WAIT), LONGEST_WAIT))
        timeline.catch_up()
        for port in dict.fromkeys(key.data for key, _ in ready):
            port.receive()
        # Before the replies, so that a client that has its answer finds the file up to date.
        if (status := _status(twin)) != published:
            with suppress(OSError):  # Windows refuses while a reader has it open: try next time
                _replace(state, status)
                published = status
        for port in ports:
            port.send()


def _behind_adapter(loaded: LoadedBench) -> dict[str, int]:
    """Those that need a serial poll, or have an adapter already, with their GPIB addresses."""
    bench = loaded.description
    addresses: dict[str, int] = {}
    for name, entry in bench.instruments.items():
        polled = twin_of(name, entry.driver).NEEDS_SERIAL_POLL
        if polled or gpib_board(entry.address) in bench.adapters:
            free = [own for own in _GPIB_ADDRESSES if own not in addresses.values()]
            given = re.match(r"GPIB\d*::([0-9]+)", entry.address.upper())
            addresses[name] = int(given[1]) if given and int(given[1]) in free else free[0]
    return addresses


def _served_bench(
    loaded: LoadedBench,
    listeners: Mapping[str, socket],
    on_bus: Mapping[str, int],
    adapter: socket,
    operator: socket,
) -> dict[str, Any]:
    def port(listener: socket) -> int:
        return int(listener.getsockname()[1])

    written: Any = plain(loaded.document.root)
    if folders := loaded.description.plugins:
        written["plugins"] = list(folders)
    for name, entry in written["instruments"].items():
        entry.pop("serial", None)
        if name in on_bus:
            entry["address"] = f"GPIB0::{on_bus[name]}::INSTR"
        else:
            entry["address"] = f"TCPIP0::{HOST}::{port(listeners[name])}::SOCKET"
    written.pop("visa", None)
    written.pop("adapters", None)
    if on_bus:
        written["adapters"] = {"GPIB0": f"PRLGX-TCPIP0::{HOST}::{port(adapter)}::INTFC"}
    return {**written, "served": {"operator": f"{HOST}:{port(operator)}"}}


def _as_yaml(document: Mapping[str, Any]) -> str:
    def unquoted(node: Any) -> Any:
        if isinstance(node, dict):
            return {key: unquoted(value) for key, value in node.items()}
        if isinstance(node, list):
            return [unquoted(item) for item in node]
        return int(node) if node.isdecimal() and str(int(node)) == node else node

    return yaml.safe_dump(unquoted(document), sort_keys=False, default_flow_style=None, width=120)


def _status(twin: Served) -> str:
    return json.dumps(twin.status()) + "\n"


def _write_first(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _replace(path, text)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None


def _replace(path: Path, text: str) -> None:
    draft = path.parent / f".{path.name}.draft"
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
