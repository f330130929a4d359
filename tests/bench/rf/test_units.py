import pytest

from bench.errors import InputError
from bench.rf.traces import read_traces
from bench.rf.units import eirp_dbm, to_dbm


# From the FCC test reports of U5Z-RB-G-RX10 and ZKWUA231905001, measured at 3 m.
@pytest.mark.parametrize(("field", "published"), [(73.20, -22.03), (72.90, -22.33), (72.10, -23.13), (102.57, 7.31)])
def test_field_strength_against_published_figures(field, published):
    assert eirp_dbm(field, 3) == pytest.approx(published, abs=0.05)


def test_one_volt_per_metre_at_one_metre_is_a_thirtieth_of_a_watt():
    assert eirp_dbm(120, 1) == pytest.approx(15.229, abs=1e-3)


@pytest.mark.parametrize(
    ("value", "unit"),
    [(106.99, "dBuV"), (46.99, "dBmV"), (-30, "dBW"), (-60, "dBm/Hz"), (1e-3, "W"), (-0.2236, "V"), (223.6, "mV")],
)
def test_one_milliwatt(value, unit):
    assert to_dbm(value, unit) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("heading", "message"), [("Level", "--unit"), ("dBuV/m", "--distance-m"), ("dBi", "no absolute")]
)
def test_a_level_is_never_assumed(write, heading, message):
    (trace,) = read_traces(write(f"MHz,{heading}\n1,2\n3,4\n"))
    with pytest.raises(InputError, match=message):
        trace.level_dbm()
