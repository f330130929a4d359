"""What the terminal and the live page say of results."""

import pytest

from bench.regulation import Band
from bench.run.standings import remarks, standing_of, worst_margin
from bench.run.summary import summary
from tests.reports.runs import bare, info, outcome, result

CHANNELS = {"ch9": Band(7_737_600_000, 8_236_800_000)}


def level(value, limit=-41.3, megahertz=7987, **more):
    return result(value, limit, frequency_hz=megahertz * 10**6, emission=True, **more)


def remedies(*results):
    return [remark.remedy for remark in remarks(results, CHANNELS)]


def test_the_power_must_drop_by_the_most_that_any_level_in_the_channel_is_over():
    peak = level(2.5, 0.0, requirement="peak-power", unit="dBm")
    assert remedies(level(-40.0), peak) == ["To pass, the transmit power would have to drop by at least 2.50 dB."]


def test_a_guard_band_adds_to_the_drop():
    (remedy,) = remedies(level(-40.0, acceptance_limit=-45.3))
    assert "at least 5.30 dB, to the -45.30 dBm/MHz that the decision rule accepts" in remedy


@pytest.mark.parametrize(
    ("failed", "ending"),
    [
        (level(-80.0, -85.0, 2450), ". It lies outside the channel, so less transmit power may not lower it."),
        (level(-25.0, -30.0, requirement="other-emissions"), " off, so less transmit power will not lower it."),
        (level(-42.0, -47.0, requirement="receiver-spurious"), " off, so less transmit power will not lower it."),
        (level(-90.0, -95.0, requirement="the-labs-own"), "at least 5.00 dB."),
    ],
)
def test_less_power_is_not_advised_for_what_is_not_the_channel(failed, ending):
    (remedy,) = remedies(failed)
    assert remedy.startswith("To pass, the emission at") and "at least 5.00 dB" in remedy and remedy.endswith(ending)


def test_no_drop_is_named_for_a_time_or_a_threshold():
    time = result(6.0, 5.0, requirement="ldc", unit="ms", quantity="longest Ton", emission=False)
    threshold = result(-60.0, -65.0, requirement="daa", unit="dBm", quantity="threshold", emission=False)
    assert remedies(time, threshold) == ["", ""]


def test_like_messages_become_one_line_and_a_remedy():
    def band(low, high):
        return {"band_low_hz": low * 10**6, "band_high_hz": high * 10**6}

    def under_the_floor(value, low, high):
        message = f"mean PSD {value} dBm/MHz, but the floor is {value - 1}. Add an amplifier"
        return level(value, -85.0, low + 1, verdict="inconclusive", message=message, **band(low, high))

    uncovered = [
        bare("inconclusive", name, message=f"no sweep covers {low}-{high} MHz", **band(low, high))
        for name in ("mean-psd", "peak-power")
        for low, high in ((30, 47), (47, 74), (118, 174))
    ]
    floors = [under_the_floor(-70.5, 1000, 1600), under_the_floor(-64.0, 1600, 2700)]
    other = bare("inconclusive", message="the device stopped")
    left_out = bare("not-run", "ldc", message="not run: it was left out of this run")
    assert [(each.tests, each.text, each.remedy) for each in remarks([*uncovered, *floors, other, left_out], {})] == [
        ("mean-psd, peak-power in ch9", "no sweep covers 30-74 MHz, 118-174 MHz", ""),
        (
            "mean-psd in ch9",
            "mean PSD -64.0 dBm/MHz, but the floor is -65.0 (the worst of 2 in 1-2.7 GHz)",
            "Add an amplifier.",
        ),
        ("mean-psd in ch9", "the device stopped", ""),
    ]


def test_the_worst_margin_is_a_fails_before_that_of_a_floor_and_a_levels_before_that_of_a_time():
    floor, time = level(-60.0, -85.0, verdict="inconclusive"), result(4.9, 5.0, unit="ms", emission=False)
    assert worst_margin([floor, failed := level(-41.0), time]) is failed
    assert worst_margin([time, passed := level(-44.0), bare("pass")]) is passed
    assert (standing_of([passed, failed]).value, standing_of([passed, failed]).margin) == ("-41.00 dBm/MHz", "-0.30 dB")


def test_a_narrow_terminal_cuts_nothing_off_the_table(tmp_path):
    mode = "a long name of a mode"
    results = [
        result(-113.57, -54, requirement="trigger-before-transmit", mode=mode, unit="dBm/100 kHz"),
        result(8248.78, 9000, mode=mode, unit="MHz", verdict="inconclusive"),
    ]
    text = summary(info(modes=[mode]), outcome(results), tmp_path, 80, False)
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert f"trigger-before-transmit {mode} pass -113.57 dBm/100 kHz -54 +59.57 dB" in lines
    assert f"mean-psd {mode} inconclusive 8248.78 MHz 9000 +751.22 MHz" in lines


def test_a_value_within_the_guard_band_gives_the_decision_rules_reason():
    guarded = level(-42.0, verdict="inconclusive", message="0.70 dB under -41.3", notes=["It lies in the guard band."])
    assert [each.text for each in remarks([guarded], {})] == ["0.70 dB under -41.3. It lies in the guard band"]
