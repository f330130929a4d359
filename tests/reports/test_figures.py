import math
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from reports import model as m
from reports.figures.draw import draw
from reports.figures.sphere import _sample
from tests.reports.runs import spectrum, sphere


def texts(drawing):
    return [node.text for node in ElementTree.fromstring(drawing.svg).iter("{http://www.w3.org/2000/svg}text")]


def chart(x, y, kind="spectrum"):
    return m.Chart(kind=kind, title="t", unit="dBm", curves=[m.Curve(label="level", role="level", x=x, y=y)])


def test_the_axis_suits_the_span():
    wide, narrow, burst = draw([spectrum(), chart([6e9, 9e9], [-50, -40]), chart([0, 0.004], [-50, -40], "timeline")])
    assert {"0.1", "1", "10", "Frequency (GHz)"} <= set(texts(wide))
    assert {"6", "7.5", "9"} <= set(texts(narrow))
    assert {"4", "Time (ms)"} <= set(texts(burst))


def test_every_point_is_drawn_so_no_peak_is_lost():
    y = np.full(1500, -80.0)
    y[700] = -40
    (drawing,) = draw([chart(np.linspace(6e9, 9e9, 1500), y)])
    heights = [float(y) for y in re.findall(r"[ML] \S+ (\S+)", max(re.findall(r' d="([^"]*)', drawing.svg), key=len))]
    assert (len(heights), np.argmin(heights)) == (1500, 700)


def test_polar_cuts_go_through_the_first_mark():
    (drawing,) = draw([sphere()])
    assert {"Azimuth cut at elevation -30°", "Elevation cut at azimuth 40°", "limit"} <= set(texts(drawing))


def test_a_limit_is_drawn_only_where_it_holds():
    (drawing,) = draw([sphere().model_copy(update={"limit_from_elevation_deg": 0})])
    paths = ElementTree.fromstring(drawing.svg).iter("{http://www.w3.org/2000/svg}path")
    (arc,) = [path.get("d") for path in paths if "dasharray" in path.get("style", "") and path.get("d")]
    x, y = np.array(re.findall(r"[ML] (\S+) (\S+)", arc), dtype=float).T
    assert np.ptp(x) == pytest.approx(2 * np.ptp(y), abs=0.1)
    assert y[0] == y[-1] == y.max()


def test_directions_that_were_not_measured_stay_blank():
    upper = sphere(elevation_deg=range(0, 91, 15))
    found = _sample(upper, np.array(upper.level), np.array([40.0, 359.0]), np.array([-10.0, 0.0]))
    assert np.isnan(found[0]).all()
    assert found[1].tolist() == pytest.approx([-43 - 12 * (35 / 40) ** 2, -63])


def test_text_is_neither_markup_nor_mathematics_whatever_the_users_settings():
    unit = r"$\frac$ </text><script>日本"
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        for drawing in draw([spectrum(unit=unit), sphere(unit=unit)]):
            assert unit in texts(drawing)


def test_thin_figures_are_drawn_and_broken_ones_are_explained():
    one = m.SphereMap(title="t", unit="dBm", azimuth_deg=[0], elevation_deg=[0], level=[[-50]])
    thin = draw([one, chart([1e9], [-50]), chart([1e9, 2e9, 3e9], [None, -50, -math.inf])])
    assert all(drawing.svg for drawing in thin)
    broken = draw([chart([], []), chart([1, 2], [1]), one.model_copy(update={"level": [[math.nan]]})])
    assert all("could not be drawn" in drawing.note for drawing in broken)
