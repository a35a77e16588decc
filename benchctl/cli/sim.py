"""``benchctl sim``."""

from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import Debug, exit_on_error

app = typer.Typer(
    help="Run the twin as a process of its own.", no_args_is_help=True, rich_markup_mode=None
)


@app.command()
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
        typer.Option(metavar="MODEL", help="The device. Without it, the bench's twin.model."),
    ] = None,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The bench to serve. Without it, the built-in one."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Chooses the instruments' noise.")
    ] = None,
    single_connection: Annotated[
        bool,
        typer.Option("--single-connection", help="Each instrument takes one client at a time."),
    ] = False,
    debug: Debug = False,
) -> None:
    """Serve a simulated bench on loopback sockets, in real time, until Ctrl-C."""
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
