"""The twin as a process of its own, which outlives its clients as real instruments do."""

import json
import selectors
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import yaml

from benchctl.bench.description import BenchDescription
from benchctl.bench.loading import LoadedBench, load_bench
from benchctl.clock import RealTime, StopRequest
from benchctl.documents.nodes import plain
from benchctl.documents.validation import locate
from benchctl.engine.twin import Service
from benchctl.errors import InputError, Problem

from .sockets import HOST, InstrumentParty, OperatorParty, Port, listen
from .twin import BenchTwin, chosen_model, twin_of

LONGEST_WAIT, SHORTEST_WAIT = 0.02, 1e-4  # seconds between looks at the bench
HEADING = "# A simulated bench, which exists while the `benchctl sim serve` that wrote it runs.\n"


def serve(service: Service, stop: StopRequest, on_ready: Callable[[], None]) -> None:
    loaded = load_bench(service.bench)
    _check(service, loaded)
    wanted = loaded.description.twin
    model = chosen_model(loaded, service.device)
    single = service.single_connection or wanted.single_connection
    with ExitStack() as stack:
        listeners = {name: stack.enter_context(listen()) for name in loaded.description.instruments}
        desk = stack.enter_context(listen())
        numbers = {name: listener.getsockname()[1] for name, listener in listeners.items()}
        written = _served_bench(loaded, numbers, desk.getsockname()[1])
        seed = wanted.seed if service.seed is None else service.seed
        twin = BenchTwin(BenchDescription.model_validate(written), model, RealTime(), seed)
        timeline, selector = twin.wiring.timeline, stack.enter_context(selectors.DefaultSelector())
        ports = [
            Port(listeners[name], InstrumentParty(instrument), timeline, selector, single)
            for name, instrument in twin.instruments.items()
        ]
        ports.append(Port(desk, OperatorParty(twin.wiring), timeline, selector))
        for port in ports:
            stack.enter_context(closing(port))
        _write_first(service.state, _status(twin))
        _write_first(service.written_bench, HEADING + _as_yaml(written))
        on_ready()
        _run(twin, ports, selector, service.state, stop)


def _run(
    twin: BenchTwin,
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


def _check(service: Service, loaded: LoadedBench) -> None:
    files = {path.resolve() for path in (service.bench, service.written_bench, service.state)}
    if len(files) < 3:
        raise InputError("--bench, --write-bench and --state must be three different files")
    root = loaded.document.root
    problems = [
        Problem(
            locate(root, ["instruments", name], root.place),
            f"{name} ({entry.driver}) needs a serial poll, which a socket does not have; "
            "serve a bench without it, or use --dry-run",
        )
        for name, entry in loaded.description.instruments.items()
        if twin_of(name, entry.driver).NEEDS_SERIAL_POLL
    ]
    if problems:
        raise InputError(*problems)


def _served_bench(loaded: LoadedBench, ports: Mapping[str, int], operator: int) -> dict[str, Any]:
    written: Any = plain(loaded.document.root)
    for name, port in ports.items():
        written["instruments"][name]["address"] = f"TCPIP0::{HOST}::{port}::SOCKET"
    return {**written, "served": {"operator": f"{HOST}:{operator}"}}


def _as_yaml(document: Mapping[str, Any]) -> str:
    def unquoted(node: Any) -> Any:
        if isinstance(node, dict):
            return {key: unquoted(value) for key, value in node.items()}
        if isinstance(node, list):
            return [unquoted(item) for item in node]
        return int(node) if node.isdecimal() and str(int(node)) == node else node

    return yaml.safe_dump(unquoted(document), sort_keys=False, default_flow_style=None, width=120)


def _status(twin: BenchTwin) -> str:
    failure, outputs = twin.device_failure, twin.outputs_on
    status = {
        "powered": bool(outputs) and twin.powered,
        "energised": bool(outputs),
        "device_intact": failure is None,
        "hazards": twin.hazards,
        "device_failure": failure,
        "outputs_on": outputs,
        "temperature": round(twin.block.temperature, 1),
    }
    return json.dumps(status) + "\n"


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
