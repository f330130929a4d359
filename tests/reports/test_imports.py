"""No import circles. An import inside a function or under TYPE_CHECKING counts like any other."""

import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

import grimp
import pytest

PACKAGES = ("reports", "instruments", "bench")


def circle_in(package):
    """The modules of one circle, each importing the next, or nothing."""
    graph = grimp.build_graph(package, cache_dir=None)
    importers = {module: graph.find_modules_that_directly_import(module) - {module} for module in graph.modules}
    try:
        TopologicalSorter(importers).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize("package", PACKAGES)
def test_no_modules_import_each_other_in_a_circle(package):
    circle = circle_in(package)
    assert not circle, " -> ".join(circle)


@pytest.mark.parametrize("hidden", ["def later():", "from typing import TYPE_CHECKING\nif TYPE_CHECKING:"])
def test_a_hidden_circle_is_found(tmp_path, monkeypatch, hidden):
    (tmp_path / "circular").mkdir()
    sources = {"__init__": "", "a": "import circular.b", "b": "import circular.c", "c": f"{hidden} import circular.a"}
    for name, text in sources.items():
        (tmp_path / "circular" / f"{name}.py").write_text(text.replace(": ", ":\n    ") + "\n", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    assert set(circle_in("circular")) == {"circular.a", "circular.b", "circular.c"}


def test_reading_a_folder_or_a_bench_file_loads_nothing_that_renders():
    code = "import sys, instruments.options, reports.store; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "reports.store" in loaded
    assert not {"jinja2", "matplotlib", "pandas"} & set(loaded)
