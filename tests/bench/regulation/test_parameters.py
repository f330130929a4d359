import pytest

from bench.errors import InputError
from bench.regulation import CATEGORIES, REQUIREMENTS, Override, Parameters, load_parameters
from bench.regulation.entries import Entry
from bench.requirements.registry import applicable
from tests.bench.regulation.law import CH9, PARAMETERS, band, hz, limit_at, rules


def replaced(key, value=None):
    return load_parameters({key: Override(source="Licensed copy, table 2", value=value)})


def method(value, **more):
    return Entry(key="key", meaning="", value=value, source="Ours", status="own", method=True, **more)


def test_every_shipped_entry_is_complete_and_within_its_own_bounds():
    entries = PARAMETERS.entries.values()
    assert all(entry.meaning and entry.source and set(entry.requirements) <= set(REQUIREMENTS) for entry in entries)
    confirmed = load_parameters({entry.key: Override(source="Copy", value=entry.value) for entry in entries})
    assert {entry.status for entry in confirmed.entries.values()} == {"lab-confirmed"}


def test_every_figure_of_the_law_reaches_some_rules():
    used = {
        key
        for category in CATEGORIES
        for mitigations in ("", "ldc lbt", "daa", "tpc daa", "tbt ldc", "tbt tpc")
        for mode in ((30, 10_600), CH9, (20_000, 21_000))
        for height_m in (None, 5000)
        for key in rules(category, mitigations, mode, aircraft_height_m=height_m).rests_on
    }
    shipped = {key for key, entry in PARAMETERS.entries.items() if not entry.method}
    assert {key for key in shipped - used if not key.startswith("uncertainty.")} == set()


@pytest.mark.parametrize(
    ("key", "status"),
    [
        ("vehicle.6-8.5GHz.mean", "confirmed"),
        ("lbt.2.9-3.4GHz.threshold", "confirmed"),
        ("enhanced-indoor.6-8.5GHz.class.mean", "transposed"),
        ("fixed-outdoor.up-to-1.6GHz.peak", "transposed"),
        ("vehicle-other.max-antenna-height", "transposed"),
        ("ldc.min-mean-off", "unconfirmed"),
        ("daa.8.5-9GHz.zone1-threshold", "unconfirmed"),
        ("other-emissions.protected", "unconfirmed"),
    ],
)
def test_status(key, status):
    assert PARAMETERS.entries[key].status == status


def test_a_replaced_limit_is_applied_and_listed():
    parameters = replaced("VEHICLE.6-8.5ghz.ldc.mean", -44)
    found = rules("vehicle", "ldc", parameters=parameters)
    assert limit_at(found, hz(7000))[:2] == (-44, 0)
    assert "Licensed copy, table 2 (the lab's value)" in found.limits[7].source
    (listed,) = (each for each in parameters.resting_on(found.rests_on, []) if each.status == "replaced")
    assert (listed.key, listed.value, listed.default) == ("vehicle.6-8.5GHz.ldc.mean", -44, -41.3)
    assert Parameters.model_validate_json(parameters.model_dump_json()) == parameters
    assert load_parameters().number("vehicle.6-8.5GHz.ldc.mean") == -41.3


def test_a_confirmed_figure_keeps_its_value():
    parameters = replaced("trigger.max-duration")
    trigger = rules("vehicle", "tbt ldc", parameters=parameters).trigger
    assert (trigger.max_duration_s, trigger.source) == (10, "Licensed copy, table 2")


def test_the_fourth_protected_range_can_be_shortened():
    found = rules("generic", parameters=replaced("other-emissions.protected4-high", 694)).other_emissions
    assert [(cap.band, cap.value) for cap in found[7:9]] == [(band(470, 694), -54), (band(694, 1000), -36)]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("ldc.maxon", 5, "Did you mean 'ldc.max-on'"),
        ("ldc.max-on", "5 ms", "must be a number in ms"),
        ("ldc.max-on", True, "must be a number"),
        ("ldc.max-on", 0, "above 0 ms"),
        ("daa.3.4-3.8GHz.response-time", -2, "above 0 s"),
        ("daa.3.4-3.8GHz.initial-probability", 99, "at most 1,"),
        ("daa.3.4-3.8GHz.zone1-threshold", -70, "must be below daa.3.4-3.8GHz.zone1-threshold"),
        ("generic.6-8.5GHz.mean", 41.3, "at most 0 dBm/MHz"),
        ("vehicle-other.6-8.5GHz.duty-cycle", 101, "at most 100 %"),
        ("other-emissions.protected4-high", 400, "must be below"),
        ("receiver-spurious.below-1GHz-erp", 1, "true or false"),
    ],
)
def test_nonsense_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        replaced(key, value)


def test_bounds_and_choices_of_a_method_parameter():
    def put(entry, value):
        return entry.overridden(Override(source="Copy", value=value)).value

    assert put(method("larger", choices=("larger", "sum")), "Sum") == "sum"
    assert put(method(1, unit="s", min=0), 0) == 0
    for entry, value, message in [
        (method("larger", choices=("larger", "sum")), "both", "Choose from: larger, sum"),
        (method(10, choices=(10, 13)), 12, "one of 10, 13"),
        (method(10, min=1, whole=True), 2.5, "whole number"),
        (method(10, min=1), 0.5, "at least 1"),
    ]:
        with pytest.raises(InputError, match=message):
            put(entry, value)


def test_a_run_rests_only_on_what_applies():
    methods = {
        name: method(1, requirements=needs).model_copy(update={"key": name})
        for name, needs in (("for-ldc", ("ldc",)), ("for-daa", ("daa",)), ("for-all", ()))
    }
    parameters = Parameters(entries=PARAMETERS.entries | methods)
    found = rules("vehicle", "ldc")
    keys = {
        each.key for each in parameters.resting_on([*found.rests_on, "uncertainty.max-radiated"], applicable(found))
    }
    assert {"for-ldc", "for-all", "ldc.min-mean-off", "vehicle.3.8-4.8GHz.mean", "uncertainty.max-radiated"} <= keys
    assert not keys & {"for-daa", "tpc.min-range", "generic.6-8.5GHz.mean", "vehicle.3.1-4.8GHz.ldc.mean"}
