"""``benchctl sim``."""

from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import Debug, Force, exit_on_error
from benchctl.cli.completion import YAML, among, model_names


def serve(
    context: typer.Context,
    write_bench: Annotated[
        Path, typer.Option(metavar="FILE", help="The bench file to write, for `run --bench`.")
    ],
    state: Annotated[
        Path, typer.Option(metavar="FILE", help="A JSON file that follows what is on.")
    ],
    device: Annotated[
        str | None,
        typer.Option(
            metavar="MODEL",
            help="The device. Without it, the bench's twin.model.",
            autocompletion=among(model_names, *YAML),
        ),
    ] = None,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The bench to serve. Without it, the built-in one."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Seeds the twin's noise.")
    ] = None,
    single_connection: Annotated[
        bool,
        typer.Option("--single-connection", help="Each instrument takes one client at a time."),
    ] = False,
    debug: Debug = False,
) -> None:
    """Serve a simulated bench, in real time.

    It listens on loopback sockets until Ctrl-C.
    """
    with exit_on_error(context):
        from benchctl import plugins
        from benchctl.bench.loading import built_in_bench
        from benchctl.clock import StopRequest
        from benchctl.engine.signals import stop_on_signals
        from benchctl.engine.twin import Service

        def announce() -> None:
            print(f"Serving. Run recipes with --bench {write_bench}; Ctrl-C ends it.", flush=True)

        service = Service(
            bench or built_in_bench(), write_bench, state, device, seed, single_connection
        )
        stop = StopRequest()
        with stop_on_signals(stop, ignore_afterwards=True):
            plugins.twin_class().serve(service, stop, announce)


def plasma(
    context: typer.Context,
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL",
            help="An IGBT or PiN diode: a preset or device file.",
            autocompletion=among(lambda: model_names("igbt", "diode"), *YAML),
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="The plot. Without it, MODEL_plasma.png."),
    ] = None,
    voltage: Annotated[
        str | None, typer.Option(metavar="V", help="The bus. Without it, half the rating.")
    ] = None,
    current: Annotated[
        str | None, typer.Option(metavar="I", help="The load. Without it, the rating.")
    ] = None,
    temperature: Annotated[
        str, typer.Option(metavar="T", help="The junction's, with its unit. By default 25degC.")
    ] = "25 degC",
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter, as in lifetime=3us."),
    ] = None,
    force: Force = False,
    debug: Debug = False,
) -> None:
    """Plot the plasma in a bipolar model's base.

    It is simulated through an IGBT's turn-off or a diode's recovery.
    """
    with exit_on_error(context):
        from benchctl.report.plasma import plot_plasma

        path = plot_plasma(model, changes or [], voltage, current, temperature, out, force)
        print(f"Simulated plasma: {path}")
