"""One run, seen in the middle of its scan, at a prompt, and when it has ended."""

import html
import json
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from bench.measure.laying import laying
from bench.run import progress
from bench.run.run import Run
from bench.run.verify import differences
from bench.watch import server as serving_module
from reports import pdf
from reports.model import Chart, Curve, Finding, Mark
from tests.bench.benches import NEAR_THE_CHANNEL
from tests.bench.run.labs import Witness, bare_page
from tests.bench.watch.pages import curves, plot_of, rows, serving, state_of
from tests.reports import runs
from tests.reports.test_browser import browser  # noqa: F401
from tests.support import device, write

HOSTILE = "<img id=x src=x><a href='//x'><b>&amp;%{x}</b></a>"
SCENE = """
[emission]
mean_psd_dbm_per_mhz = -38.0
[[pattern.lobe]]
azimuth_deg = 200.0
elevation_deg = -45.0
width_deg = 40.0
"""


def in_browser(server, scratch, patch):
    page = (Path(serving_module.__file__).parent / "page/index.html").read_text(encoding="utf-8")
    probed = scratch / "probed.html"
    probed.write_text(page.replace("<script", '<script src="probe.js"></script><script', 1), encoding="utf-8")
    for name, file, kind in (("/", probed, "html"), ("/probe.js", Path(__file__).with_name("probe.js"), "javascript")):
        patch.setitem(serving_module._FILES, name, ("bench.watch", str(file), f"text/{kind}"))
    options = ["--window-size=1400,900", "--virtual-time-budget=20000", "--dump-dom", server.address]
    command = [*pdf.browser_command(scratch / "profile"), *options]
    dom = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
    return json.loads(html.unescape(dom[dom.index("{") : dom.rindex("}") + 1]))


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    scratch, seen = tmp_path_factory.mktemp("watch"), SimpleNamespace()
    dut = device("generic", ()).replace('"Sample"', json.dumps(HOSTILE)).replace('"m"', json.dumps(HOSTILE))
    files, seen.folder = write(scratch, dut=dut, lab=NEAR_THE_CHANNEL, scene=SCENE), scratch / "run"
    with pytest.MonkeyPatch.context() as patch, serving(seen.folder) as server:
        patch.setattr(progress, "INTERVAL_S", 0.05)
        patch.setattr("reports.render.write_up", bare_page)
        witness, seen.before = Witness(patch), state_of(server)

        def in_mid_scan():
            seen.scanning = state_of(server, lambda state: "el -15°" in state["headline"][1])
            seen.trace, seen.sphere = plot_of(server, "spectrum"), plot_of(server, "sphere")

        def at_the_prompt(prompt):
            seen.asking = state_of(server, lambda state: state["prompt"])
            seen.final, seen.bursts = plot_of(server, "spectrum"), plot_of(server, "timeline")
            seen.zoomed = plot_of(server, "timeline", low=0.1, high=0.11)
            try:
                seen.page = in_browser(server, scratch, patch)
            except Exception as error:
                seen.page = error
            return ""

        witness.after(10, lambda own: own.request.towards and own.request.view.elevation_deg == -15, in_mid_scan)
        with Run(**files, run_dir=seen.folder, only=["operating-bandwidth", "mean-psd"]) as run:
            run.measure("operating-bandwidth", run.modes[0])
            curve = Curve(label=HOSTILE, role="level", x=(1e9, 2e9), y=(0, 1))
            chart = Chart(
                kind="spectrum", title=HOSTILE, unit=HOSTILE, curves=[curve], marks=[Mark(label=HOSTILE, x=1e9)]
            )
            own = {"requirement": "installation", "mode": HOSTILE, "category": "generic", "condition": "normal"}
            run.sequencer._keep(Finding(results=[runs.bare("not-run", **own)], figures=[chart], **own))
            with patch.context() as asking:
                asking.setattr(witness.simulator.operator, "ask", at_the_prompt)
                run.sequencer.station.rack.operator.ask(laying((0.0, 0.0)))
            seen.answered = state_of(server, lambda state: not state["prompt"])
            run.measure("mean-psd", run.modes[0])
        seen.ended = state_of(server)
    return seen


def test_it_waits_for_a_folder_that_is_not_there_yet(seen):
    assert (seen.before["phase"], seen.before["problems"]) == ("waiting", [])


def test_in_mid_scan_it_says_what_is_measured_where_and_for_how_long(seen):
    state = seen.scanning
    assert (state["phase"], state["verdict"], state["simulated"]) == ("running", None, True)
    assert state["headline"][0] == f"Measuring operating-bandwidth in mode {HOSTILE}"
    assert state["headline"][1].startswith("sphere scan, 7663–8312 MHz, path horn, az ")
    assert {name: row["verdict"] for name, row in rows(state).items()} == {
        "operating-bandwidth": "measuring",
        "mean-psd": "waiting",
    }
    assert state["clock"]["text"].endswith(" min") and 0.1 < state["clock"]["share"] < 0.6
    assert state["markets"][0]["name"] == ""


def test_the_sphere_fills_in_and_shows_too_strong_a_lobe_before_it_is_judged(seen):
    figure = seen.sphere["figure"]
    (mark,), level = figure["marks"], np.array(figure["level"], dtype=float)
    assert (mark["x"], mark["y"]) == (pytest.approx(200, abs=5), pytest.approx(-45, abs=1))
    assert (np.nanmax(level), figure["limit"]) == (pytest.approx(-38, abs=0.5), -41.3)
    elevation_deg = np.array(figure["elevation_deg"])
    assert np.isfinite(level[abs(elevation_deg + 45) < 20]).all() and np.isnan(level[elevation_deg > 0]).mean() > 0.98
    assert seen.scanning["strongest"]["over"] and seen.scanning["worst"] is None


def test_a_trace_is_e_i_r_p_beside_its_limit_and_floor(seen):
    own = curves(seen.final)
    tops = [max(own[f"Level, {side}"]["y"]) for side in ("vertical", "horizontal")]
    assert (tops, seen.final["figure"]["unit"]) == (pytest.approx([-38, -58], abs=0.3), "dBm/MHz")
    assert own["mean-psd limit"]["y"] == [-41.3, -41.3]
    # kTB in 1 MHz and the noise figure, through the horn's 15 dBi and 50.5 dB of free space.
    floor_dbm = -114 + 1.6 - 15 + 50.5
    assert np.median(own["Noise floor"]["y"]) == pytest.approx(floor_dbm, abs=1.5)
    estimated = [y for y in curves(seen.trace)["Noise floor, estimated"]["y"] if y is not None]
    assert np.median(estimated) == pytest.approx(floor_dbm, abs=1.5)


def test_a_long_record_is_thinned_and_zooming_in_gives_every_sample(seen):
    whole, zoomed = (np.array(curves(plot)["Level"]["x"]) for plot in (seen.bursts, seen.zoomed))
    assert seen.bursts["thinned"] and len(whole) <= 3000
    assert np.diff(zoomed[(zoomed > 0.1) & (zoomed < 0.11)]) == pytest.approx(whole[-1] / 30001, rel=0.01)


def test_a_prompt_stands_until_it_is_answered(seen):
    assert seen.asking["prompt"] == laying((0.0, 0.0)).text
    assert rows(seen.answered)["operating-bandwidth"]["verdict"] == "pass"


def test_at_the_end_it_has_the_verdict_and_the_folder_verifies(seen):
    state = seen.ended
    assert (state["phase"], state["verdict"], state["problems"]) == ("finished", "fail", [])
    assert float(rows(state)["mean-psd"]["margin"].removesuffix(" dB")) == pytest.approx(-3.3, abs=0.2)
    assert state["worst"]["verdict"] == "fail" and "'mean-psd'" in state["first"]["spectrum"]
    assert "transmit power would have to drop by at least 3." in state["markets"][0]["remarks"][0]["remedy"]
    assert differences(seen.folder) == [] and not (seen.folder / progress.FILE).exists()


def test_in_a_browser_it_reads_out_and_zooms_and_text_stays_text(browser, seen):  # noqa: F811
    page = seen.page
    assert not isinstance(page, Exception), page
    assert (page["violations"], page["injected"], page["marks"]) == ([], 0, "SIMULATED: no evidence of conformity")
    assert page["title"].startswith(f"OPERATOR · SIMULATED · {HOSTILE}")
    assert "antenna |>           TOP  |   device   |  BASE" in page["sketch"]
    assert page["text"].count(HOSTILE) > 5 and page["labels"].count(HOSTILE) == 2 and page["overflow"] <= 0
    frequency, level, limit, _, margin = page["readout"].split(" · ")
    assert (float(frequency.split()[0]), limit) == (pytest.approx(7987, abs=5), "mean-psd limit -41.30")
    assert [float(each.split()[-2]) for each in (level, margin)] == pytest.approx([-38, -3.3], abs=0.4)
    assert np.diff(page["zoomed"]) == pytest.approx(0.2 * np.diff(page["whole"]), rel=0.05)
