"""uwb-bench run: a plan under pytest, from wherever the package is installed."""

import os
import sys
from contextlib import nullcontext, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.cli import run_options as shared
from bench.errors import InputError
from bench.run.options import HELP


def command(
    context: typer.Context,
    plan: Annotated[
        str | None,
        typer.Argument(
            help="generic, location_tracking, vehicle, material_sensing or aircraft. Default: the device's."
        ),
    ] = None,
    bench: shared.BenchOption = None,
    dut: shared.DutOption = None,
    lab: shared.LabOption = None,
    sim: shared.SimOption = False,
    scene: shared.SceneOption = None,
    run_dir: shared.RunDirOption = None,
    resume: shared.ResumeOption = None,
    only: Annotated[list[str] | None, typer.Option(metavar="NAME", help=HELP["only"])] = None,
    condition: Annotated[list[str] | None, typer.Option(metavar="NAME", help=HELP["condition"])] = None,
    tests: Annotated[
        list[Path] | None, typer.Option("--tests", metavar="DIR", help="Also run the lab's own tests in this folder.")
    ] = None,
    select: Annotated[
        str | None, typer.Option("-k", metavar="EXPRESSION", help="Only these tests, as in pytest.")
    ] = None,
    stop: Annotated[bool, typer.Option("-x", help="Stop at the first test that does not pass.")] = False,
    as_json: shared.JsonOption = False,
) -> None:
    """Run a plan and write its report."""
    import pytest

    from bench.config.sources import PLANS
    from bench.plugin.hooks import NAME
    from bench.run.run import Run
    from reports import layout

    passed_on = list(context.args)
    if plan and plan.startswith("-"):
        passed_on.insert(0, plan)
        plan = next((word for word in passed_on if word in PLANS), None)
        passed_on = [word for word in passed_on if word != plan]
    files: dict[str, Any] = {
        "bench": bench,
        "dut": dut,
        "lab": lab,
        "scene": scene,
        "run_dir": run_dir,
        "resume": resume,
    }
    plan = Run(plan, sim=sim, **files).setup.plan
    found = find_spec("test_plans")
    assert found is not None and found.origin is not None
    plans = Path(found.origin).parent
    # No other project's settings, conftest or plugins may change a conformance run.
    arguments = [str(plans / plan), "-c", str(plans / "run.ini"), f"--rootdir={plans}", f"--confcutdir={plans}"]
    for folder in tests or ():
        if not folder.exists():
            raise InputError(f"--tests {folder}: there is no such folder.")
        arguments.insert(1, str(folder.resolve()))
    arguments += [f"--{name.replace('_', '-')}={value}" for name, value in files.items() if value]
    arguments += ["--sim"] * sim + ["-x"] * stop + (["-k", select] if select else []) + passed_on
    arguments += [f"--only={each}" for each in only or ()] + [f"--condition={each}" for each in condition or ()]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for name in ("PYTEST_ADDOPTS", "PYTEST_PLUGINS"):
        os.environ.pop(name, None)
    folders: list[Path] = []

    class Folder:
        def pytest_unconfigure(self, config: pytest.Config) -> None:
            session = config.pluginmanager.get_plugin(NAME)
            folders.extend(filter(None, [session and session.finished_folder]))

    with redirect_stdout(sys.stderr) if as_json else nullcontext():
        status = pytest.main([*arguments, *["--capture=sys"] * as_json], plugins=[Folder()])
    if as_json and folders:
        typer.echo(layout.read_file(folders[0] / layout.RESULTS), nl=False)
    raise typer.Exit(int(status))
