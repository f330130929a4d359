"""uwb-bench watch: a live page of a run."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import run_options as shared


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or job. It need not exist yet.")],
    port: shared.PortOption = 0,
    no_open: shared.NoOpenOption = False,
) -> None:
    """Serve a live page of a run on this computer, or of a finished one for review."""
    from bench.watch.following import signature
    from bench.watch.server import Server
    from reports import layout

    with Server(folder, port) as server, suppress(KeyboardInterrupt):
        typer.echo(f"Live page: {server.address}")
        does = "shows" if signature(folder / layout.INFO) else "waits for a run in"
        typer.echo(f"It {does} {folder}. Ctrl-C ends the page, and never a run.")
        if not no_open:
            server.open_browser()
        server.serve_forever()
