"""A test of the lab's own: uwb-bench run vehicle --tests docs/own-test"""

from bench.plugin import Bench, Record, own_limit, own_requirement

GNSS = own_limit("mean PSD in a GNSS band", (1164, 1215, -95), (1559, 1610, -95), source="Customer's specification 4.2")


@own_requirement("gnss-bands", title="Emissions in the GNSS bands", clause="4.2")
def test_gnss_bands(bench: Bench, mode: str, record: Record) -> None:
    """In the bands of the vehicle's satellite receiver, the mean PSD stays within the customer's limit.

    A prescan of both bands on each path. Each emission near the limit is maximised over the sphere.
    """
    prescan = bench.prescan(mode, GNSS)
    finals = [bench.maximise(suspect) for suspect in prescan.suspects()]
    record.judge(prescan, *finals, at_most=GNSS)
