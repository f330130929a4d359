"""The options that the commands which use a bench share."""

from pathlib import Path
from typing import Annotated

import typer

from bench.run.options import HELP

BenchOption = Annotated[Path | None, typer.Option(metavar="FILE", help=HELP["bench"])]
DutOption = Annotated[Path | None, typer.Option(metavar="FILE", help=HELP["dut"])]
LabOption = Annotated[Path | None, typer.Option(metavar="FILE", help=HELP["lab"])]
SimOption = Annotated[bool, typer.Option("--sim", help=HELP["sim"])]
SceneOption = Annotated[Path | None, typer.Option(metavar="FILE", help=HELP["scene"])]
RunDirOption = Annotated[Path | None, typer.Option(metavar="DIR", help=HELP["run_dir"])]
ResumeOption = Annotated[Path | None, typer.Option(metavar="DIR", help=HELP["resume"])]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
PortOption = Annotated[
    int, typer.Option(min=0, max=65535, metavar="N", help="The live page's port. 0 is any free one.")
]
NoOpenOption = Annotated[bool, typer.Option("--no-open", help="Do not open the live page in a browser.")]
