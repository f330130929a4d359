"""uwb-bench run: a plan under pytest, from wherever the package is installed."""

import os
import sys
from contextlib import ExitStack, redirect_stdout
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
            help="generic, location_tracking, vehicle, material_sensing, aircraft or us. Default: the device's."
        ),
    ] = None,
    bench: shared.BenchOption = None,
    dut: shared.DutOption = None,
    lab: shared.LabOption = None,
    sim: shared.SimOption = False,
    scene: shared.SceneOption = None,
    run_dir: shared.RunDirOption = None,
    resume: shared.ResumeOption = None,
    also: Annotated[list[str] | None, typer.Option(metavar="CATEGORY", help=HELP["also"])] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="NAME", help=HELP["only"])] = None,
    condition: Annotated[list[str] | None, typer.Option(metavar="NAME", help=HELP["condition"])] = None,
    tests: Annotated[
        list[Path] | None, typer.Option("--tests", metavar="DIR", help="Also run the lab's own tests in this folder.")
    ] = None,
    select: Annotated[
        str | None, typer.Option("-k", metavar="EXPRESSION", help="Only these tests, as in pytest.")
    ] = None,
    stop: Annotated[bool, typer.Option("-x", help="Stop at the first test that does not pass.")] = False,
    watch: Annotated[bool, typer.Option("--watch", help="Show the run on a live page too.")] = False,
    port: shared.PortOption = 0,
    no_open: shared.NoOpenOption = False,
    as_json: shared.JsonOption = False,
) -> None:
    """Run a plan and write its report."""
    import pytest

    from bench.plugin.command import Command, RefusedError
    from bench.regulation import PLANS
    from bench.run.own_tests import recalled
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
    if (port or no_open) and not watch:
        raise InputError("--port and --no-open are for the live page. Give --watch too.")
    run = Run(plan, sim=sim, also=also or (), **files)
    plan, files["run_dir"] = run.setup.plan, run.folder
    if resume and not tests:
        tests, lost = recalled(resume)
        for name in lost * (not run.had_finished):
            typer.echo(f'The lab\'s own tests in "{name}" are not where they were. Give them with --tests.', err=True)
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
    repeated = {"also": also, "only": only, "condition": condition}
    arguments += [f"--{name}={each}" for name, values in repeated.items() for each in values or ()]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for name in ("PYTEST_ADDOPTS", "PYTEST_PLUGINS"):
        os.environ.pop(name, None)
    plugin = Command([flag for option in context.command.params for flag in option.opts], tests or ())
    with ExitStack() as stack:
        if as_json:
            stack.enter_context(redirect_stdout(sys.stderr))
        if watch:
            from bench.watch.beside import beside_the_run

            print(f"Live page: {stack.enter_context(beside_the_run(run.folder, port, not no_open))}", flush=True)
        try:
            status = pytest.main([*arguments, *["--capture=sys"] * as_json], plugins=[plugin])
        except RefusedError as error:
            typer.echo(f"Error: {error}", err=True)
            status = pytest.ExitCode.USAGE_ERROR
    if as_json and plugin.session and (finished := plugin.session.finished_folder):
        typer.echo(layout.read_file(finished / layout.RESULTS), nl=False)
    raise typer.Exit(int(status))
