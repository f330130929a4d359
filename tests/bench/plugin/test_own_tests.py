"""A test of the lab's own, from its own folder, with its own limit."""

import pytest

from bench.plugin import own_limit
from bench.run.sequencer import rehearsal
from tests.bench.benches import SHORT, cable
from tests.bench.run.labs import stored
from tests.bench.scenes import spur
from tests.support import ROOT, command, device, setup_of, write


@pytest.mark.parametrize(("level_dbm", "verdict"), [(-95.5, "pass"), (-94.4, "fail")])
def test_the_example_is_judged_reported_and_verified(tmp_path, level_dbm, verdict):
    """The customer's limit is -95 dBm/MHz, 5 dB under the law's."""
    bench = cable().replace("= 20.0", "= 35.0\nnoise_figure_db = 1.5")
    files = write(tmp_path, dut=device("generic", ()), bench=bench, lab=SHORT, scene=spur(1575.4, level_dbm))
    flags = [word for name, file in files.items() for word in (f"--{name}", file)]
    command("run", "--sim", *flags, "--tests", ROOT / "docs/own-test", "--run-dir", "run", cwd=tmp_path)
    results = stored(tmp_path / "run")["results"]
    own = [result for result in results if result["requirement"] == "gnss-bands"]
    assert [(result["verdict"], result["limit"]) for result in own] == [("pass", -95), (verdict, -95)]
    assert {result["verdict"] for result in results if result["requirement"] == "mean-psd"} == {"pass"}
    assert "Emissions in the GNSS bands" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert command("verify", "run", cwd=tmp_path).returncode == 0


def test_a_band_beyond_the_range_that_is_measured_does_not_pass(tmp_path):
    limit = own_limit("mean PSD", (9000, 10000, -70), (10500, 12000, -70), source="Test")
    with rehearsal(setup_of(tmp_path, bench=cable(), lab=SHORT)) as sequencer, sequencer.test("own", "m") as record:
        record.judge(sequencer.bench.prescan("m", limit), at_most=limit)
    found = [(result.verdict, result.band_low_hz / 1e6) for result in record.finding.results]
    assert found == [("pass", 9000), ("pass", 10500), ("inconclusive", 11000)]
