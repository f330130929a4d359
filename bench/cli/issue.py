"""`uwb-bench issue`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.errors import InputError


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who authorises the report.")],
    function: Annotated[str, typer.Option(metavar="TEXT", help="That person's function in the laboratory.")] = "",
    amends: Annotated[str, typer.Option(metavar="DIR-or-ID", help="The issued report that this one replaces.")] = "",
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it is replaced.")] = "",
    correct: Annotated[
        list[str] | None, typer.Option(metavar="KEY=TEXT", help="Put a particular right, such as job.customer_contact.")
    ] = None,
    incomplete: Annotated[
        bool, typer.Option("--incomplete", help="Issue an incomplete run, with no statement of conformity.")
    ] = False,
    category: Annotated[str, typer.Option(metavar="C", help="Issue the report of this market alone.")] = "",
) -> None:
    """Authorise a run's report, or amend one that has been issued."""
    from reports.issue import issue
    from reports.renderings import issued_place

    record = issue(
        folder,
        by,
        recheck=_recheck,
        function=function,
        amends=amends,
        reason=reason,
        corrections=dict(map(_correction, correct or ())),
        incomplete=incomplete,
        category=category,
    )
    replacing = f", replacing {record.amends}" if record.amends else ""
    typer.echo(f"Issued {record.report_id} ({record.verdict}){replacing}: {folder / issued_place(record, '.html')}")


def _recheck(folder: Path) -> list[str]:
    from bench.config.placeholders import placeholders_in
    from bench.run.verify import differences
    from reports.layout import INPUTS

    kept = sorted(folder.glob(f"**/{INPUTS}/*"))
    settings, tables = ([file for file in kept if (file.suffix == ".toml") is wanted] for wanted in (True, False))
    if made_up := placeholders_in(settings, tables):
        raise InputError(f"{folder}: rests on made-up values, so it cannot be issued: {'; '.join(made_up)}.")
    return differences(folder)


def _correction(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f'--correct {text!r}: write a key and its text, like --correct "job.customer=Example Ltd".')
    return key.strip().lower(), value.strip()
