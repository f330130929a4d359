"""Runs built by hand, as small or as full as a test needs."""

from datetime import UTC, date, datetime

import numpy as np

from reports import model as m
from reports.store import RunFolder

STARTED = datetime(2025, 3, 10, 9, 0, tzinfo=UTC)
FINISHED = datetime(2025, 3, 11, 16, 30, tzinfo=UTC)
LAB = m.Lab(name="Example Lab", address="1 Example Road\nExample Town", customer="Example Customer")
ITEM = m.Item(name="Door anchor", manufacturer="Example", model="A1", serial="0001", category="vehicle")
GAIN = m.Reliance(kind="declared-gain", text="The level by cable rests on the declared antenna gain of 3 dBi.")
SPHERE = m.Reliance(kind="part-of-sphere", text="The scan saw 44 % of the sphere.")


def replaced(key, old, new, unit="dBm/MHz", method=False):
    text = {"meaning": "Mean PSD limit", "source": "Our copy", "status": "replaced"}
    return m.Parameter(key=key, default=old, value=new, unit=unit, method=method, **text)


def clause(requirement, **changes):
    text = {"title": f"Title of {requirement}", "statement": "It stays within the limit.", "method": "It is measured."}
    return m.Clause(
        **{"requirement": requirement, "clause": "4.3.2", "confirmed": True, "annex": "3.1"} | text | changes
    )


def info(**changes):
    values = {
        "report_id": "R-1",
        "started": STARTED,
        "software": "uwb-bench 0.1.0",
        "simulated": False,
        "plan": "vehicle",
        "standard": "EN 302 065-3 V2.1.1",
        "regulation": "Decision (EU) 2019/785",
        "item": ITEM,
        "modes": ("ch9",),
        "clauses": (clause("mean-psd"),),
        "lab": LAB,
        "rule": "simple acceptance",
        "rule_statement": "The measured value is compared with the limit.",
        "equipment": (m.Equipment(role="analyzer", description="Analyzer", calibration_due=date(2025, 6, 1)),),
    }
    return m.RunInfo(**values | changes)


def result(value=-43.02, limit=-41.3, **changes):
    values = {
        "requirement": "mean-psd",
        "mode": "ch9",
        "verdict": "pass" if value <= limit else "fail",
        "quantity": "mean PSD",
        "value": value,
        "limit": limit,
        "unit": "dBm/MHz",
        "margin": limit - value,
    }
    return m.Result(**values | changes)


def bare(verdict, requirement="mean-psd", **changes):
    return m.Result(**{"requirement": requirement, "mode": "ch9", "verdict": verdict} | changes)


def outcome(results, **changes):
    values = {"report_id": "R-1", "simulated": False, "chamber_time_s": 5400.0, "finished": FINISHED}
    return m.Outcome(**values | {"verdict": m.run_verdict(results), "results": results} | changes)


def start(path, results=(), figures=(), inputs=None, **changes):
    """A run in progress. The figures go with the first finding."""
    folder = RunFolder.create(path)
    for name, data in (inputs or {"dut.toml": b'name = "Door anchor"\n'}).items():
        folder.add_input(name, data)
    folder.write_info(info(**changes))
    folder.log(0.0, "analyzer", ">", "*IDN?")
    folder.append_acquisition({"first_hz": 6e9, "last_hz": 8e9}, np.array([-70, -43.5, -71], dtype=np.float32))
    for index, key in enumerate(dict.fromkeys((one.requirement, one.mode, one.category) for one in results)):
        found = [one for one in results if (one.requirement, one.mode, one.category) == key]
        place = dict(zip(("requirement", "mode", "category"), key, strict=True))
        folder.append_finding(m.Finding(**place, results=found, figures=() if index else figures))
    return folder


def finished(path, results=None, figures=(), inputs=None, stopped="", **changes):
    results = results or [result()]
    changes.setdefault("clauses", [clause(name) for name in dict.fromkeys(one.requirement for one in results)])
    folder = start(path, results, figures, inputs, **changes)
    run = folder.info()
    folder.finish(outcome(results, simulated=run.simulated, report_id=run.report_id, stopped=stopped))
    return path


def parameter(key, status="unconfirmed", source="Our notes"):
    return m.Parameter(key=key, meaning=f"Meaning of {key}", value=6.0, unit="ms", source=source, status=status)


def two_markets(path, eu=None, us=None, **changes):
    """By default the first passes and the second fails."""
    first = m.Market(
        category="vehicle",
        name="European Union",
        standard="EN 302 065-3 V2.1.1",
        regulation="Decision (EU) 2019/785",
        clauses=[clause("mean-psd"), clause("ldc")],
        parameters=["ldc.max-on", "scan.step"],
    )
    second = m.Market(
        category="us-hand-held",
        name="United States",
        standard="47 CFR Part 15",
        regulation="47 CFR Part 15",
        clauses=[clause("mean-psd", clause="15.519(c)", annex=""), clause("cessation", clause="15.519(a)", annex="")],
        edges="On an edge the tighter limit holds.",
        not_covered=["Mains emissions are not measured."],
        parameters=["cessation.time", "scan.step"],
    )
    eu = eu or [result(rests_on=[GAIN]), result(0.4, 5, requirement="ldc", unit="ms", quantity="longest Ton")]
    us = us or [result(41.5, 40, unit="dBuV/m"), result(8, 10, requirement="cessation", unit="s", quantity="time")]
    results = [
        each.model_copy(update={"category": market.category})
        for market, own in ((first, eu), (second, us))
        for each in own
    ]
    parameters = [parameter(key) for key in ("ldc.max-on", "scan.step", "cessation.time")]
    return finished(
        path, results, **{"clauses": first.clauses, "markets": [first, second], "parameters": parameters} | changes
    )


def spectrum(text="level", unit="dBm/MHz"):
    x = np.geomspace(30e6, 40e9, 1500)
    y = np.maximum(-95 + 8 * np.log10(x / 30e6) + np.sin(x), -43 - ((x - 8e9) / 90e6) ** 2)
    mask = m.Curve(
        label="limit", role="limit", x=(30e6, 6e9, 6e9, 9e9, 9e9, 40e9), y=(-70, -70, -41.3, -41.3, -65, -65)
    )
    curves = (m.Curve(label=text, role="level", x=x, y=y), mask)
    return m.Chart(kind="spectrum", title=text, unit=unit, curves=curves, marks=(m.Mark(label=text, x=8e9, y=-43),))


def sphere(text="level", unit="dBm/MHz", elevation_deg=range(-90, 91, 15)):
    azimuth, elevation = np.arange(0.0, 360, 5), np.array(elevation_deg, dtype=float)
    level = -43 + np.maximum(-20, -12 * ((azimuth - 40) ** 2 + (elevation[:, None] + 35) ** 2) / 40**2)
    return m.SphereMap(
        title=text,
        unit=unit,
        azimuth_deg=azimuth,
        elevation_deg=elevation,
        level=level.tolist(),
        limit=-41.3,
        visited=[(0, row, 360, row) for row in elevation] + [(40, -50, 40, -20), (40, -35, 40, -35)],
        marks=(m.Mark(label=text, x=40, y=-35),),
    )
