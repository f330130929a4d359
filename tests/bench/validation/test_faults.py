"""The catalogue is whole, and a case is met only by the right verdict for the right reason."""

import pytest

from bench.config.toml import read_toml
from bench.regulation import CATEGORIES, MITIGATIONS, REQUIREMENTS
from bench.validation.dry_run import CATALOGUE
from bench.validation.faults import VERDICTS, compare, entries
from reports.model import Result

ENTRIES = {entry.name: entry for entry in entries()}
FAILED = Result(
    requirement="mean-psd",
    mode="ch5",
    verdict="fail",
    quantity="mean PSD",
    value=-40.8,
    limit=-41.3,
    unit="dBm/MHz",
    band_low_hz=6_000_000_000,
    band_high_hz=8_500_000_000,
)
PASSED = FAILED.model_copy(update={"verdict": "pass", "value": -41.8})


def test_it_covers_every_requirement_category_and_mitigation():
    devices = [read_toml(entry.files("faulty")[0]) for entry in ENTRIES.values()]
    assert len(ENTRIES) == len(entries()) >= 48
    assert {entry.requirement for entry in ENTRIES.values()} == set(REQUIREMENTS)
    assert {device["category"] for device in devices} == set(CATEGORIES)
    assert {name for device in devices for name in device.get("mitigations", ())} == set(MITIGATIONS)


def test_the_index_and_the_folders_name_the_same_files():
    named = {file for entry in ENTRIES.values() for side in VERDICTS for file in entry.files(side) if file}
    assert named == set(CATALOGUE.glob("*/*.toml"))


def test_no_tolerance_reaches_across_its_limit():
    for entry in ENTRIES.values():
        if entry.faulty is not None and "threshold" not in entry.quantity:
            assert abs(entry.faulty - entry.limit) > entry.tolerance, entry.name


@pytest.mark.parametrize(
    "change",
    [
        {"verdict": "pass"},
        {"verdict": "inconclusive"},
        {"value": -40.5},
        {"value": None},
        {"limit": -41.25},
        {"unit": "dBm"},
        {"quantity": "peak power"},
        {"requirement": "exterior-limit"},
        {"band_low_hz": 8_500_000_000, "band_high_hz": 9_000_000_000},
    ],
    ids=str,
)
def test_a_fail_for_another_reason_is_a_miss(change):
    assert compare(ENTRIES["mean-generic"], "faulty", [FAILED])[0]
    assert not compare(ENTRIES["mean-generic"], "faulty", [FAILED.model_copy(update=change)])[0]


def test_a_twin_must_pass_the_whole_requirement():
    elsewhere = Result(requirement="mean-psd", mode="ch5", verdict="inconclusive", message="a gap")
    assert compare(ENTRIES["mean-generic"], "twin", [PASSED])[0]
    right, words = compare(ENTRIES["mean-generic"], "twin", [PASSED, elsewhere])
    assert not right and "a gap" in words
