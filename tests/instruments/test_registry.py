import re
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from instruments import registry, roles
from instruments.errors import BenchError
from instruments.options import AnalyzerOptions, SwitchOptions
from tests.instruments.scpi_bench import Script

GUIDE = Path(__file__).parents[2] / "docs" / "adding-a-driver.md"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays a package out as pip would."""

    def install(entry_points):
        metadata = tmp_path / "lab_switch-1.0.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text("Name: lab-switch\nVersion: 1.0\n", "utf-8")
        lines = [
            f"[{group}]\n{name} = {target}\n" for group, each in entry_points.items() for name, target in each.items()
        ]
        (metadata / "entry_points.txt").write_text("".join(lines), "utf-8")
        monkeypatch.syspath_prepend(tmp_path)

    return install


@pytest.mark.parametrize(
    ("role", "name"), [(role, name) for role, names in registry.BUILT_IN.items() for name in names]
)
def test_each_built_in_driver_has_its_roles_methods(role, name):
    driver = EntryPoint(name, registry.BUILT_IN[role][name], "").load()
    methods = {method for method in dir(getattr(roles, role.title(), roles.Setpoint)) if not method.startswith("_")}
    assert methods <= set(dir(driver))


def test_an_unknown_driver():
    with pytest.raises(BenchError, match=r"no analyzer driver 'keysigt'\. Did you mean 'keysight'\? .*: rs, keysight"):
        registry.create("analyzer", AnalyzerOptions(driver="Keysigt"), Script().context)


def test_the_guides_example(tmp_path, install):
    module, project, bench = re.findall(r"```\w+\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)
    (tmp_path / "lab_switch.py").write_text(module, "utf-8")
    install(tomllib.loads(project)["project"]["entry-points"])
    options = SwitchOptions(**tomllib.loads(bench)["switch"])
    steps = ("ID?", "PortSwitch 42"), "PORT 2", ("PORT?", "2"), "PORT 1", ("PORT?", "2")

    assert registry.names("switch") == ("commands", "manual", "port-switch")
    switch = registry.create("switch", options, Script(*steps, resource=options.resource).context, routes={})
    assert switch.connect().serial == "42"
    switch.select("cable")
    with pytest.raises(BenchError, match="on port 2, not 1"):
        switch.select("horn")


def test_a_labs_driver_that_does_not_load(install):
    install({"uwb_bench.analyzer": {"ours": "no_such_module:Ours"}})
    with pytest.raises(BenchError, match=r"'ours' \(no_such_module:Ours\) cannot be loaded"):
        registry.create("analyzer", AnalyzerOptions(driver="ours"), Script().context)
