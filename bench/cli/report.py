"""`uwb-bench report`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    pdf: Annotated[bool, typer.Option("--pdf", help="Also print report.pdf, with Chrome, Edge or Chromium.")] = False,
    docx: Annotated[bool, typer.Option("--docx", help="Also write report.docx, an editable copy for Word.")] = False,
    word_template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .docx or .dotx template for that copy. It implies --docx.")
    ] = None,
    category: Annotated[str, typer.Option(metavar="C", help="The report of this market alone.")] = "",
) -> None:
    """Render a run's report again, from its folder alone."""
    from reports.render import render

    typer.echo(render(folder, pdf=pdf, category=category))
    if docx or word_template:
        from reports.word.copy import write_copy

        copy = write_copy(folder, category, word_template)
        if copy.kept:
            typer.echo(f"The earlier {copy.path.name} may have been edited, so it is kept as {copy.kept}.", err=True)
        typer.echo(copy.path)
