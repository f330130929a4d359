"""uwb-bench serve-sim: the simulated instruments on real sockets, for runs in other processes."""

from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Analyzer(StrEnum):
    RS = "rs"
    KEYSIGHT = "keysight"


class Positioner(StrEnum):
    ETS_2090 = "ets-2090"
    EMCENTER = "emcenter"
    MATURO = "maturo"
    INNCO = "innco"


def command(
    write_bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file to write once the ports are open.")],
    analyzer: Annotated[Analyzer, typer.Option(case_sensitive=False, help="The analyzer to imitate.")] = Analyzer.RS,
    positioner: Annotated[
        Positioner, typer.Option(case_sensitive=False, help="The controller to imitate.")
    ] = Positioner.ETS_2090,
    scene: Annotated[Path | None, typer.Option(metavar="FILE", help="What the simulated device really does.")] = None,
) -> None:
    """Serve the built-in simulated bench on free loopback ports, until Ctrl-C."""
    from bench.run.signals import interruptible

    with suppress(KeyboardInterrupt), interruptible():
        from bench.assembly.served import served

        with served(write_bench, analyzer.value, positioner.value, scene) as server:
            typer.echo(f"Serving a simulated bench ({analyzer}, {positioner}). Wrote {write_bench}. Ctrl-C ends it.")
            server.serve_forever()
