"""Marks the cases that take longest. Continuous integration leaves them out, to stay under ten minutes."""

from fnmatch import fnmatchcase

import pytest

SLOW = (
    "test_a_whole_plan_over_tcp_finds_the_truth?[!v]*",
    "test_no_failed_write_leaves_a_pass_*once?",
    "test_a_spur_just_over_its_limit_fails_on_a_bench_with_no_cable",
    "test_no_verdict_is_wrong?3*",
    "test_each_path_is_cabled_once?three modes?",
    "test_a_killed_run_goes_on_to_the_same_verdicts?mid-[sD]*",
    "test_the_files_run_as_they_are_from_inside_the_folder",
    "test_check?whole-run?",
    "test_the_four_quantities_are_within_two_percent?0.02-1?",
    "test_the_four_quantities_are_within_two_percent?0.1-[01].*",
    "test_no_sweep_misses_sparse_bursts*-2000?",
    "test_a_long_average_of_sparse_bursts_is_not_their_strongest_millisecond?5-*",
    "test_a_beacon_fails_no_device?2?",
    "test_the_skirt_of_a_clock_tone_fails_no_mean?10801.2?",
    "test_an_accepted_floor_hides_no_peak_that_stands_over_it",
    "test_an_emission_under_the_floor_is_judged*bandwidth*",
    "test_a_device_that_is_louder_in_the_cold*-air?",
    "test_a_condition_is_carried_over_from_another_run",
    "test_a_signal_makes_the_bench_safe_and_leaves_an_incomplete_report?SIGINT-azimuth*",
    "test_a_failure_is_one_sentence_and_x_and_lf_work",
    "test_a_slow_analyzer_slows_the_scan_and_no_more?0.3-fast?",
    "test_a_lobe_on_part_of_the_band_is_found_however_sparse_the_bursts?bursts3?",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if any(fnmatchcase(item.name, pattern) for pattern in SLOW):
            item.add_marker(pytest.mark.slow)
