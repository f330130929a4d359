"""A hand-held device stops transmitting when its receiver no longer acknowledges it."""

from collections.abc import Sequence

from bench.judge.activity import gauge_of, lost_to_overload
from bench.judge.bounds import FLOOR_ADVICE
from bench.judge.case import Case, Judged
from bench.judge.victims import judge_silence
from bench.measure.readings import Measurement, Triggering
from bench.regulation import Rules
from bench.requirements.model import Evidence, Limits, Requirement
from bench.steps.steps import Steps

NAME = "cessation"


def exemption(rules: Rules) -> str:
    return f"Category {rules.category} sets no time within which an unanswered device must stop." * (
        NAME not in rules.figures
    )


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.silence_companion(mode, seconds=limits.figures[NAME] + limits.parameter("cessation.observation"))]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    if not (watches := [each for each in parts if isinstance(each, Triggering)]):
        return [case.without_value("not-run", "the device must be watched while its companion is silenced")], []
    part, *without_it = watches
    gauge, rule = gauge_of(case, part.monitor), case.rules.figures[NAME]
    if (off_dbm := gauge.off_dbm(case)) is None:
        return [case.without_value("inconclusive", f"the device is too near the noise floor. {FLOOR_ADVICE}")], []
    watch = gauge.activity(case.acquisitions[part.watch], off_dbm)
    earliest_s, latest_s = watch.event_s("enter")
    chart = watch.chart("With the companion silenced", "Off", ("enter", rule.value))
    # It must be seen to go on until the companion is silenced, and not to have stopped by itself before.
    before = watch.spells_s[0][watch.spells_s[0] < earliest_s]
    pause_s = watch.pause_s(float(before[0]), float(watch.spells_s[1][len(before) - 1])) if len(before) else None
    if pause_s is None or watch.first_after(earliest_s - 1.5 * pause_s - watch.sample_s) is None:
        reason = (
            "the device was not transmitting when its companion was silenced, so its silence shows nothing. "
            "Check that the two are ranging"
        )
        return [case.without_value("inconclusive", reason)], [chart]
    short = f"the watch ended {watch.length_s - latest_s:.0f} s after the companion was silenced"
    no_pass = lost_to_overload(case, part.monitor.background, watch.sweep.number, "normal") or short * (
        watch.length_s < latest_s + 2 * rule.value
    )
    offs = (gauge.activity(case.acquisitions[each.watch], off_dbm) for each in without_it)
    ambient = "something shows there with the device off too. Screen it out" * any(
        len(each.spells_s[0]) for each in offs
    )
    since = "enter", "at which the companion was silenced"
    return [
        judge_silence(
            case,
            "transmission without an acknowledgement",
            watch,
            since,
            rule.value,
            no_pass=no_pass,
            no_fail=ambient,
            source=rule.source,
        )
    ], [chart]


REQUIREMENT = Requirement(
    NAME,
    95,
    method,
    judge,
    exemption,
    states=("unanswered",),
    expected_s=lambda basis, mode: basis.parameters.number("cessation.observation") + 30,
    extreme="any",
)
