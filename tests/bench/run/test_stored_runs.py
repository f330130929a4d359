"""Runs that earlier releases made, by scripts/store_run.py. A failure here means that labs' archives would break."""

import json
import runpy
import zipfile
from pathlib import Path

import pytest

from bench.regulation import load_parameters
from bench.run.stored import read_run
from bench.run.verify import verify
from reports.render import render
from reports.store import RunFolder
from tests.support import ROOT


@pytest.fixture(params=sorted(Path(__file__).parent.glob("stored/*.zip")) or ["none"], ids=lambda file: Path(file).stem)
def job(request, tmp_path):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


# Of what version 0.1.0 stored, these are not migrated but read as they are.
READ_AS_STORED = {"Inputs", "Request", "View", "Event", "Fix", "SweepSettings", "Signal", "RfPath", "Stimulus"}
READ_AS_STORED |= {"Line", "MaxHold", "Band", "Channel", "Decision", "Parameters", "Rung"}


def version(job):
    return RunFolder(job / "run").info().software.split()[-1]


def test_it_verifies_and_renders(job):
    before = verify(job / "run")
    assert before.faults == []
    assert 'class="verdict fail"' in render(job / "run").read_text(encoding="utf-8")
    assert verify(job / "run") == before


def test_only_a_result_that_a_mended_fault_gave_is_named(job):
    """Version 0.1.0 failed a peak by its correction to 50 MHz, which is only an upper bound."""
    named = [line.partition(" (")[0] for line in verify(job / "run").rejudged]
    assert named == ["peak-power in mode ch3: was fail, and is now inconclusive"] * (version(job) == "0.1.0")


def test_no_stored_key_has_gone_or_has_another_default_and_each_new_one_has_a_default(job):
    """Readings leave out what has its default, so a new default would change what an old run says."""
    now = runpy.run_path(ROOT / "scripts/store_run.py")["stored_keys"]()
    for model, keys in json.loads((job / "keys.json").read_text(encoding="utf-8")).items():
        if version(job) == "0.1.0" and model not in READ_AS_STORED:
            continue
        for key in keys.keys() | now[model].keys():
            if keys.get(key, "required") != "required":
                assert now[model].get(key) == keys[key], (model, key)
            else:
                assert key in now[model] if key in keys else now[model][key] != "required", (model, key)


def test_a_parameter_that_the_run_did_not_know_takes_its_shipped_value(job):
    basis = json.loads((job / "run/basis.json").read_text(encoding="utf-8"))
    del basis["parameters"]["entries"]["timing.threshold"]
    (job / "run/basis.json").write_text(json.dumps(basis), encoding="utf-8")
    parameters = read_run(RunFolder(job / "run")).basis.parameters
    assert parameters.number("timing.threshold") == load_parameters().number("timing.threshold")
    assert parameters.number("ldc.observation") == 10
