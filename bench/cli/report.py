"""`uwb-bench report`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    pdf: Annotated[bool, typer.Option("--pdf", help="Also print report.pdf, with Chrome, Edge or Chromium.")] = False,
) -> None:
    """Render a run's report again, from its folder alone."""
    from reports.render import render

    typer.echo(render(folder, pdf=pdf))
