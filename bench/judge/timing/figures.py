"""The plots of a watch of the bursts."""

import numpy as np

from bench.judge.figures import timeline
from bench.judge.timing import windows
from bench.judge.timing.watch import Watch
from bench.judge.timing.windows import Worst
from reports.model import Figure


def close_up(watch: Watch, longest: Worst) -> Figure:
    place = int(np.searchsorted(watch.offsets_s, longest.at_s + 1e-3, side="right")) - 1
    sweep, margin_s = watch.sweeps[place], max(longest.seen_s, 5 * watch.sweeps[place].settings.dwell_s)
    time_s = (np.arange(len(sweep.raw)) + 0.5) * sweep.settings.dwell_s + watch.offsets_s[place] - longest.at_s
    near = (time_s > -margin_s) & (time_s < longest.seen_s + margin_s)
    title, lines = f"The longest burst, {longest.at_s:.3f} s into the watch", [("Threshold", watch.threshold_dbm)]
    return timeline(title, "dBm at the analyzer", time_s[near], sweep.raw[near].astype(float), lines)


def overview(watch: Watch, limit_ms: float) -> list[Figure]:
    sweep, lines = watch.sweeps[watch.record[0]], [("Threshold", watch.threshold_dbm)]
    time_s = np.arange(len(sweep.raw)) * sweep.settings.dwell_s
    figures: list[Figure] = [timeline("Bursts", "dBm at the analyzer", time_s, sweep.raw.astype(float), lines)]
    if watch.end_s > 3:
        # Seconds with no burst are drawn too.
        even_s = np.linspace(0, watch.end_s - 1, 1000)
        start_s, end_s = np.r_[watch.bursts.start_s, even_s], np.r_[windows.seconds(watch)[0], even_s + 0.98]
        order = np.argsort(start_s)[: np.count_nonzero(start_s <= watch.end_s - 1)]
        on_ms = 1e3 * watch.on_s(watch.bursts.on_s, start_s[order], end_s[order])
        title = "On-time in the second that follows each moment"
        figures.append(timeline(title, "ms", start_s[order], on_ms, [("Limit", limit_ms)], label="On-time"))
    return figures
