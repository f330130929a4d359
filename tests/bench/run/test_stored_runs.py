"""Runs that earlier releases made, by scripts/store_run.py. A failure here means that labs' archives would break."""

import json
import runpy
import zipfile
from pathlib import Path

import pytest

from bench.regulation import load_parameters
from bench.run.inputs import read_basis
from bench.run.verify import differences
from reports.render import render
from tests.support import ROOT


@pytest.fixture(params=sorted(Path(__file__).parent.glob("stored/*.zip")) or ["none"], ids=lambda file: Path(file).stem)
def job(request, tmp_path):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def test_it_verifies_and_renders(job):
    assert differences(job / "run") == []
    assert 'class="verdict fail"' in render(job / "run").read_text(encoding="utf-8")
    assert differences(job / "run") == []


def test_no_stored_key_has_gone_or_has_another_default_and_each_new_one_has_a_default(job):
    """Readings leave out what has its default, so a new default would change what an old run says."""
    now = runpy.run_path(ROOT / "scripts/store_run.py")["stored_keys"]()
    for model, keys in json.loads((job / "keys.json").read_text(encoding="utf-8")).items():
        for key in keys.keys() | now[model].keys():
            if keys.get(key, "required") != "required":
                assert now[model].get(key) == keys[key], (model, key)
            else:
                assert key in now[model] if key in keys else now[model][key] != "required", (model, key)


def test_a_parameter_that_the_run_did_not_know_takes_its_shipped_value(job):
    basis = json.loads((job / "run/basis.json").read_text(encoding="utf-8"))
    del basis["parameters"]["entries"]["timing.threshold"]
    (job / "run/basis.json").write_text(json.dumps(basis), encoding="utf-8")
    parameters = read_basis(job / "run").parameters
    assert parameters.number("timing.threshold") == load_parameters().number("timing.threshold")
    assert parameters.number("ldc.observation") == 10
