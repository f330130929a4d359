"""Small sealed runs on a cable, and jobs made of them."""

from contextlib import nullcontext
from types import SimpleNamespace
from unittest.mock import patch

from bench.run.job.combine import combine
from bench.run.job.judged_run import judge_run
from bench.run.job.judging import judge_job
from bench.run.job.members import categories_of, gather
from bench.run.run import Run
from reports.model import worst_verdict
from tests.bench.benches import CABLED
from tests.bench.run.labs import bare_page
from tests.support import device, parameters, write

LAB = parameters({"spectrum.lowest": 7000, "spectrum.highest": 11000})
GENERIC = device("generic", ())
COLD = (
    '[[condition]]\nname = "cold"\ntemperature_c = -37\nsupply_v = 3.3\nrequirements = ["operating-bandwidth", '
    '"mean-psd"]\n'
)
CHILLED = device("generic", (), more="supply_v = 3.0\nsize_m = 0.05", tables=COLD)
# 60 degrees colder and 10 % more supply: 0.6 dB and 0.4 dB.
EXTREMES = "[extremes]\nlevel_db_per_c = -0.01\nlevel_db_per_percent = 0.04\n"
DRIVEN = (
    '[climate]\nresource = "GPIB0::3::INSTR"\nset = ["TEMP {value}"]\nread = '
    '"TEMP?"\nlow = -40\nhigh = 100\nsoak_s = 600\n'
    '[supply]\nresource = "GPIB0::5::INSTR"\nset = ["VOLT {value}"]\nread = "MEAS:VOLT?"\nlow = 2\nhigh = 4\n'
)


def without_plots():
    return patch("reports.renderings.write_up", bare_page)


def sealed(folder, name, only=(), dut=GENERIC, bench=CABLED, lab=LAB, scene="", **more):
    (files := folder / f"{name}-files").mkdir()
    with (
        without_plots(),
        Run(
            **write(files, dut=dut, bench=bench, lab=lab, scene=scene), run_dir=folder / name, only=only, **more
        ) as run,
    ):
        run.measure_all()
    return run.folder


def job_of(folder, *runs, report=False, **more):
    with nullcontext() if report else without_plots():
        return combine(runs, folder / f"job{len(list(folder.glob('job*')))}", **more)


def judged_job(*runs, reason=""):
    """In memory, with no folder and no report."""
    found = gather(runs)[0]
    return SimpleNamespace(
        outcome=judge_job([judge_run(run, categories_of(found, ())) for run in found], reason=reason)
    )


def results(job, requirement, condition="normal"):
    return [r for r in job.outcome.results if (r.requirement, r.condition) == (requirement, condition)]


def verdict(job, requirement, condition="normal"):
    return worst_verdict(results(job, requirement, condition))
