"""Checks each header that the R&S drivers send against R&S's own Python packages, where those are installed."""

import re
from importlib.util import find_spec
from pathlib import Path

import pytest

from instruments.roles import Signal
from instruments.sim.syntax import parse_message, short
from tests.instruments.scpi_bench import QUASI_PEAK, SWEEP, acquire, analyzer_bench, generator_bench, sweep

# Sent by the packages' own plumbing, so not among their documented methods.
STANDARD = ("*", "ABOR", "SYST:ERR")
NOTATION = re.compile(r'"""\s*(?:SCPI: |``)([\[A-Z][\w:<>\[\]]+)')


def analyzer_traffic():
    bench = analyzer_bench("rs")
    bench.driver.connect()
    bench.inject("input-protection")
    for settings in (SWEEP, QUASI_PEAK, sweep(start_hz=8e9, stop_hz=8e9, preamp=True, sweeps=2)):
        bench.driver.configure(settings)
        acquire(bench.driver)
    bench.driver.make_safe()
    return bench.sent()


def generator_traffic():
    bench = generator_bench("rs")
    bench.driver.connect()
    bench.driver.prepare(Signal(3e9, -30, 1e-6, 1e-3))
    bench.driver.output(True)
    bench.driver.make_safe()
    return bench.sent()


def documented(package):
    """A pattern for each header that opens a method's docstring."""
    spec = find_spec(package)
    if spec is None:
        pytest.skip(f"{package} is not installed")
    notations = set()
    for path in Path(spec.origin).parent.rglob("*.py"):
        if "Applications" not in path.parts:
            notations.update(NOTATION.findall(path.read_text("utf-8")))
    return [pattern(notation) for notation in notations if notation.count("[") == notation.count("]")]


def pattern(notation):
    text = re.sub(r"<\w+>", "#", notation)
    text = re.sub(r"[A-Za-z]\w*", lambda word: f":(?:{short(word[0])}|{word[0].upper()})", text.replace(":", " "))
    return text.replace(" ", "").replace("#", r"\d*").replace("[", "(?:").replace("]", ")?")


@pytest.mark.parametrize(
    ("package", "traffic", "foreign"),
    [
        ("RsFsw", analyzer_traffic, {"FORM:BORD", "POW:ATT", "TRAC:TYPE"}),
        ("RsSmab", generator_traffic, {"PULM:INT:PER"}),
        ("RsSmw", generator_traffic, {"PULM:INT:PER"}),
    ],
)
def test_every_header_is_documented(package, traffic, foreign):
    patterns = documented(package)
    sent = {header for message in traffic() for header, *_ in parse_message(message) if not header.startswith(STANDARD)}
    assert len(sent) > 10
    words = {word.rstrip("1") for header in sent | foreign for word in header.split(":")[-1:]}
    known = re.compile("|".join(each for each in patterns if any(word in each for word in words)))
    assert {header for header in sent | foreign if not known.fullmatch(f":{header}")} == foreign
