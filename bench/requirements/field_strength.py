"""The general limits on the field strength: the quasi-peak of everything low down, and above it other circuitry."""

from collections.abc import Iterator

from bench.judge.case import Case, Judged
from bench.judge.field_peaks import judge_peaks
from bench.judge.masks import LimitLine, Mask
from bench.measure.envelope import CISPR_HZ
from bench.regulation import Band, Rules
from bench.requirements.whole_range import judge_whole
from reports.model import Reliance

# 47 CFR 15.503(k): the field strength at 3 m in dBuV/m, less the e.i.r.p. in dBm.
AT_3_M_DB = 95.2
FREE_SPACE = Reliance(
    kind="free-space",
    text="Quasi-peak field strengths are those of free space. Over a ground plane they can be about 4.7 dB higher.",
)


def lines(rules: Rules) -> Iterator[LimitLine]:
    at_3_m, ground_db = (("e.i.r.p. to field strength at 3 m", AT_3_M_DB),), rules.figures["ground-plane"].value
    low = Band(0, round(1e6 * rules.figures["quasi-peak-top"].value))
    for cap in rules.field:
        for band in cap.band.split([low]):
            closed = band.low_hz == cap.band.low_hz and rules.cap_at(rules.field, band.low_hz) == cap
            if band.overlaps(low):
                to_field = at_3_m + (("Ground plane", ground_db),) * bool(ground_db)
                yield LimitLine(
                    "quasi-peak field strength",
                    band,
                    cap.value,
                    cap.source,
                    rbw_hz=CISPR_HZ,
                    closed=closed,
                    to_field=to_field,
                )
            else:
                yield LimitLine(
                    "average field strength",
                    band,
                    cap.value,
                    cap.source,
                    state="idle",
                    closed=closed,
                    to_field=at_3_m,
                    averaged=True,
                    peak_limit=round(cap.value + rules.figures["peak-over-average"].value, 2),
                )


def judge(case: Case, mask: Mask) -> Judged:
    low, high = mask.parts
    results, figures = judge_whole(case, low, "Field strength, with the device transmitting", maps=0)
    free = [FREE_SPACE] * (not case.rules.figures["ground-plane"].value)
    results = [
        each.model_copy(update={"rests_on": (*each.rests_on, *free)}) if each.verdict == "pass" else each
        for each in results
    ]
    averages, charts = judge_whole(case, high, "Field strength, with UWB off", maps=0)
    over = case.rules.figures["peak-over-average"]
    peaks = [result for line in high for result in judge_peaks(case, line, f"{line.source}; {over.source}")]
    return [*results, *averages, *peaks], [*figures, *charts]
