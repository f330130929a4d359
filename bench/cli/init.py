"""uwb-bench init: the files that a lab starts from."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Rig(StrEnum):
    anechoic = "anechoic"
    mast = "mast"
    conducted = "conducted"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write. It is made if need be.")],
    rig: Annotated[
        Rig,
        typer.Option(
            case_sensitive=False,
            help=(
                "For a device with no connector, anechoic (two axes) or mast (with a turntable). conducted has a cable."
            ),
        ),
    ] = Rig.conducted,
) -> None:
    """Write commented bench, device and lab files that run with --sim as they are."""
    from bench.config.placeholders import MARK
    from bench.config.starter import write_starter

    for file in write_starter(folder, rig.value):
        typer.echo(f"Wrote {file}")
    typer.echo(
        f"\nNext, in {folder}:\n"
        "  1. uwb-bench run --sim    a dry run of the files as they are\n"
        f"  2. Edit the files: your instruments, your calibration tables, and every line marked {MARK}\n"
        "  3. uwb-bench run --sim    a dry run of your bench, which also tells its chamber time\n"
        "  4. uwb-bench doctor       checks the real instruments, and moves nothing\n"
        "  5. uwb-bench run"
    )
