"""Reads a bench file and checks it against its drivers. No instrument is opened."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from pathlib import Path

from benchctl import plugins
from benchctl.bench.capabilities.network_analyser import NetworkAnalyser
from benchctl.bench.capabilities.source import PowerSupply, Source
from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.capabilities.temperature_controller import TemperatureController
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.description import BenchDescription, InstrumentEntry, SetupEntry
from benchctl.bench.driver import Driver
from benchctl.bench.faults import FaultEntry
from benchctl.bench.fixtures import Relays
from benchctl.bench.heater_entry import HeaterEntry
from benchctl.bench.links.checks import link_mistakes
from benchctl.bench.port import Port
from benchctl.bench.roles import ROLES
from benchctl.documents.reading import Document, read_document
from benchctl.documents.validation import Problems, locate, validate
from benchctl.errors import InputError, Place, Problem, suggest


@dataclass(frozen=True)
class LoadedBench:
    document: Document
    description: BenchDescription
    drivers: dict[str, Driver]  # never connected: they only tell what they could do

    def channel(self, port: Port) -> object:
        return self.drivers[port.instrument].channels[port.channel]


def built_in_bench() -> Path:
    return plugins.shipped("recipes", "benches/built_in.yaml")


def make_driver(entry: InstrumentEntry) -> Driver:
    with plugins.blaming("drivers", entry.driver):
        return _driver_class(entry)(entry)


def load_bench(path: str | Path, folders: Iterable[str] | None = None) -> LoadedBench:
    """Its plug-ins come into use: those that it names, or else these ``folders``."""
    problems = Problems()
    with problems.collect():
        document = read_document(Path(path), problems)
        description = validate(BenchDescription, document.root, document.root.place)
        description, missing = with_plugins(document, description, folders)
        if missing:
            raise InputError(*missing)
        drivers = _Checker(document, description, problems).check()
    problems.raise_any()
    loaded = LoadedBench(document, description, drivers)
    with_stand_ins(loaded)
    return loaded


def with_plugins(
    document: Document, bench: BenchDescription, folders: Iterable[str] | None = None
) -> tuple[BenchDescription, list[Problem]]:
    """The description gets every folder's full path, which other processes can then find."""
    root, home = document.root, document.path.parent
    named = {
        home / folder.replace("\\", "/"): locate(root, ["plugins", index], root.place)
        for index, folder in enumerate(bench.plugins if folders is None else folders)
    }
    missing = plugins.read_folders(named)
    return bench.model_copy(update={"plugins": tuple(map(str, plugins.folders()))}), missing


def with_stand_ins(bench: LoadedBench) -> LoadedBench:
    """As it is in a dry run."""
    entries = bench.description.instruments
    changed = {
        name: own.model_copy(update={**dict(own.stand_in), "terminator": None})
        for name, own in entries.items()
        if own.stand_in
    }
    if not changed:
        return bench
    plugins.use(bench.description.plugins)
    description = bench.description.model_copy(update={"instruments": entries | changed})
    problems = Problems()
    drivers = _Checker(bench.document, description, problems).check()
    problems.raise_any()
    return LoadedBench(bench.document, description, drivers)


def check_wiring(document: Document, bench: BenchDescription, lost: Container[str]) -> None:
    """Only what the safe state relies on, and without the drivers of ``lost`` instruments."""
    problems = Problems()
    _Checker(document, bench, problems).check_wiring(lost)
    problems.raise_any()


def _driver_class(entry: InstrumentEntry) -> type[Driver]:
    driver = plugins.load_class("drivers", entry.driver, Driver)  # type: ignore[type-abstract]
    models: object = getattr(driver, "models", None)
    if not models or isinstance(models, str):
        raise InputError(
            f'the driver {entry.driver} must list its models with the comma, as in ("A1",)'
        )
    return driver


class _Checker:
    def __init__(self, document: Document, bench: BenchDescription, problems: Problems) -> None:
        self._root = document.root
        self._bench = bench
        self._problems = problems
        self._drivers: dict[str, Driver] = {}

    def check(self) -> dict[str, Driver]:
        self.check_wiring()
        for name, setup in self._bench.setups.items():
            with self._problems.collect():
                self._check_fixture(name, setup)
        for index, fault in enumerate(self._bench.twin.faults):
            self._check_fault(index, fault)
        return self._drivers

    def check_wiring(self, lost: Container[str] = ()) -> None:
        for name, entry in self._bench.instruments.items():
            if name not in lost:
                with self._problems.collect():
                    self._check_instrument(name, entry)
        for path, message in link_mistakes(self._bench, self._drivers):
            self._problems.add(self._at(*path), message)
        if heater := self._bench.heater:
            self._check_heater(heater)
        for name, setup in self._bench.setups.items():
            self._check_roles(name, setup)
            self._check_relays(setup.select, "setups", name, "select")
        for name, fixture in self._bench.fixtures.items():
            for position, relays in fixture.select.items():
                self._check_relays(relays, "fixtures", name, "select", position)

    def _at(self, *path: str | int) -> Place:
        return locate(self._root, list(path), self._root.place)

    def _check_instrument(self, name: str, entry: InstrumentEntry) -> None:
        def unknown(key: str, given: str, known: tuple[str, ...]) -> bool:
            if given not in known:
                message = f"unknown {key.rstrip('s')} '{given}'; {suggest(given, known)}"
                self._problems.add(self._at("instruments", name, key), message)
            return given not in known

        if "." in name:
            self._problems.add(self._at("instruments", name), f"leave the dot out of '{name}'")
        if unknown("driver", entry.driver, tuple(plugins.module_names("drivers"))):
            raise InputError(*plugins.broken_packages("drivers"))
        driver = _driver_class(entry)
        wrong = [unknown("options", own, driver.known_options) for own in entry.options or ()]
        if not unknown("model", entry.model or driver.models[0], driver.models) and not any(wrong):
            self._drivers[name] = make_driver(entry)

    def _check_heater(self, heater: HeaterEntry) -> None:
        if heater.thermometer:
            self._check_port(heater.output, PowerSupply, "heater", "supply")
            self._check_port(heater.thermometer, Thermometer, "heater", "thermometer")
            return
        controller = self._check_port(heater.output, TemperatureController, "heater", "controller")
        if isinstance(controller, TemperatureController):
            for key, objection in controller.objections(heater):
                self._problems.add(self._at("heater", key), f"{heater.output} {objection}")

    def _check_fault(self, index: int, fault: FaultEntry) -> None:
        path, name = ("twin", "faults", index), fault.instrument
        if name is not None and name not in self._bench.instruments:
            message = f"no instrument is named '{name}'; {suggest(name, self._bench.instruments)}"
            self._problems.add(self._at(*path, "instrument"), message)
        elif fault.type == "stuck_on" and name in self._drivers:
            channels = self._drivers[name].channels.values()
            if not any(isinstance(own, Source) for own in channels) or any(
                isinstance(own, NetworkAnalyser) for own in channels
            ):
                message = f"{name} has no output that could stick; name a source"
                self._problems.add(self._at(*path, "instrument"), message)
        elif fault.type.startswith("sensor_") and not self._bench.heater:
            message = "the bench has no heater, and so no sensor; add one, or remove this fault"
            self._problems.add(self._at(*path, "type"), message)

    def _check_port(self, port: Port, needs: type, *path: str) -> object | None:
        place, name = self._at(*path), port.instrument
        if name not in self._bench.instruments:
            hint = suggest(name, self._bench.instruments)
            self._problems.add(place, f"no instrument is named '{name}'; {hint}")
        if name not in self._drivers:
            return None
        channels = self._drivers[name].channels
        if port.channel not in channels:
            known = ", ".join(map(str, channels))
            self._problems.add(place, f"{name} has no channel {port.channel}; it has {known}")
        elif not isinstance(channels[port.channel], needs):
            driver, duty = self._bench.instruments[name].driver, needs.__name__
            self._problems.add(place, f"{name} is a {driver}, and a {duty} is needed here")
        else:
            return channels[port.channel]
        return None

    def _check_roles(self, name: str, setup: SetupEntry) -> None:
        heater = self._bench.heater
        taken = {heater.output: "the heater's supply"} if heater else {}
        for role, port in setup.roles.items():
            path = "setups", name, "roles", role
            if role not in ROLES:
                self._problems.add(
                    self._at(*path), f"unknown role '{role}'; {suggest(role, ROLES)}"
                )
            elif port in taken:
                message = f"{port} is already {taken[port]}; give '{role}' another channel"
                self._problems.add(self._at(*path), message)
            else:
                self._check_port(port, ROLES[role].needs, *path)
                taken[port] = f"this setup's {role}"

    def _check_fixture(self, name: str, setup: SetupEntry) -> None:
        fixtures, place = self._bench.fixtures, self._at("setups", name, "fixture")
        if setup.fixture is not None and setup.fixture not in fixtures:
            hint = suggest(setup.fixture, fixtures)
            self._problems.add(place, f"no fixture is named '{setup.fixture}'; {hint}")
            return
        for role in setup.roles.keys() & ROLES.keys():
            if objection := ROLES[role].setup_objection(setup, self._bench.fixture_of(name)):
                self._problems.add(place, f"the role '{role}' {objection}")

    def _check_relays(self, selection: Relays, *within: str) -> None:
        for instrument, relays in selection.items():
            path = *within, instrument
            switch = self._check_port(Port(instrument), Switch, *path)
            if isinstance(switch, Switch) and (absent := set(relays) - set(switch.relays)):
                self._problems.add(
                    self._at(*path),
                    f"{instrument} has no relay {min(absent)}; check the number, and that its "
                    "options list the modules that are fitted",
                )
