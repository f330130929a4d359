"""Each example plan's chamber time by requirement: `python benchmarks/chamber_time.py [PLAN]...`.

Beside it stands the least that its observations require: the time for which the analyzer had to look, with every
move, switch, message and retrace free. Work that requirements share is booked to the first that asks for it.
"""

import sys
from collections import Counter

from bench.config.setup import load_setup
from bench.config.sources import Sources
from bench.measure.acquisition import Acquisition
from bench.regulation import PLANS
from bench.run.sequencer import rehearsal

PACKET_S = 0.002
COLUMNS = ("Chamber time", "Least", "of it scanning", "of it floors", "Overhead")


def observed_s(acquisition: Acquisition) -> float:
    """Its sweeps or packets, and any wait before them that the trial prescribes."""
    request, settings = acquisition.request, acquisition.conditions.settings
    lead_s = -min([0.0, *(event.at_s for event in request.events)])
    return lead_s + (settings.sweep_time_s * settings.sweeps if settings else request.packets * PACKET_S)


def times_of(plan: str) -> dict[str, Counter[str]]:
    with rehearsal(load_setup(Sources(sim=True), plan)) as sequencer:
        sequencer.measure_all()
    times: dict[str, Counter[str]] = {}
    ended_s = 0.0
    for acquisition in sequencer.station.journal.acquisitions:
        spent_s, ended_s = acquisition.conditions.ended_s - ended_s, acquisition.conditions.ended_s
        request, least_s = acquisition.request, observed_s(acquisition) * (not acquisition.conditions.overloaded)
        parts = (
            spent_s,
            least_s,
            least_s * bool(request.towards),
            least_s * (request.state == "off" and not request.events),
            spent_s - least_s,
        )
        times.setdefault(acquisition.conditions.requirement, Counter()).update(dict(zip(COLUMNS, parts, strict=True)))
    return times | {"all": sum(times.values(), Counter())}


def main() -> None:
    print(f"| Plan | Requirement | {' | '.join(f'{name}, s' for name in COLUMNS)} |\n{'|---' * (len(COLUMNS) + 2)}|")
    for plan in sys.argv[1:] or PLANS:
        for requirement, times in times_of(plan).items():
            print(f"| {plan} | {requirement} | {' | '.join(f'{times[name]:.0f}' for name in COLUMNS)} |", flush=True)


if __name__ == "__main__":
    main()
