"""What a run found. These models are the stored format: a key may be added, never renamed or removed."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, computed_field, field_validator

FORMAT = 1

Verdict = Literal["pass", "fail", "inconclusive", "not-applicable", "error", "not-run"]
RunVerdict = Literal["pass", "fail", "incomplete"]
Comparison = Literal["<=", "<", ">=", ">"]


def timestamp() -> datetime:
    """The present, as records state it: to the second, with the computer's time zone."""
    return datetime.now().astimezone().replace(microsecond=0)


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Step(Record):
    """One line of a result's arithmetic. The steps of a result add up to its value; its facts do not."""

    label: str
    value: float
    unit: str

    @field_validator("value", mode="before")
    @classmethod
    def _null_is_not_a_number(cls, value: object) -> object:
        """Strict JSON has only null for a number that is not finite."""
        return float("nan") if value is None else value


class Reliance(Record):
    """Something that a verdict rests on and that the run did not measure, such as a declared antenna gain."""

    kind: Literal[
        "declared-gain",
        "declared-size",
        "declared-signal",
        "preselector",
        "part-of-sphere",
        "path",
        "direction",
        "circuitry",
        "linearity",
        "drift",
        "near-field",
        "floor",
        "confidence",
        "carried-over",
        "free-space",
        "detector",
    ]
    text: str  # a whole sentence


class Result(Record):
    requirement: str
    mode: str
    verdict: Verdict
    # With the mode, its configuration. Empty in a run that was stored before results had these.
    category: str = ""
    antenna: str = ""
    condition: str = ""
    sample: str = ""
    quantity: str = ""  # "mean PSD", "longest Ton"
    floor_limited: bool = False  # it passes only because nothing was detected over a floor that is above the limit
    # Whether it is a level of emission, not a mitigation's threshold or range. None in a run stored before this key.
    emission: bool | None = None
    value: float | None = None
    # The bounds between which the evidence puts the true value. None: it sets no bound on that side.
    at_least: float | None = None
    at_most: float | None = None
    limit: float | None = None
    unit: str = ""
    margin: float | None = None  # positive is good; in dB for a level, else in `unit`
    # What the margin is a share of, if not the limit. 0: the method sets a passing margin, so it says nothing.
    margin_scale: float | None = None
    comparison: Comparison = "<="
    frequency_hz: int | None = None
    band_low_hz: int | None = None
    band_high_hz: int | None = None
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    polarisation: str = ""
    path: str = ""
    floor: float | None = None  # the noise floor, in `unit`
    uncertainty: float | None = None  # expanded, k = 2; None is "not stated"
    rule: str = ""  # the decision rule
    acceptance_limit: float | None = None  # where the rule moves it from `limit`
    source: str = ""  # of the limit
    conditions: tuple[str, ...] = ()  # requirements that earn this limit
    unearned: tuple[str, ...] = ()  # those of them that did not pass in this run
    rests_on: tuple[Reliance, ...] = ()
    declared: bool = False  # the maker's statement, not a measurement
    message: str = ""  # one sentence: the finding, or the reason why there is none
    notes: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    facts: dict[str, str] = {}  # settings as read back, resolution, coverage
    acquisitions: tuple[int, ...] = ()
    # In a job: the ID of the run that it comes from, the day on which that began, and its bench.
    run: str = ""
    tested: str = ""
    bench: str = ""

    @property
    def test(self) -> tuple[str, str, str]:
        """Its requirement, mode and condition."""
        return self.requirement, self.mode, self.condition or "normal"

    @property
    def key(self) -> tuple[str, str, str, str]:
        """Its test under its category."""
        return *self.test, self.category

    @property
    def decided(self) -> bool:
        return self.verdict in ("pass", "fail")

    @property
    def accepted(self) -> float | None:
        """The limit, as the decision rule moves it."""
        return self.limit if self.acceptance_limit is None else self.acceptance_limit


class Curve(Record):
    label: str
    role: Literal["level", "floor", "limit", "other"]
    x: tuple[float, ...]
    y: tuple[float | None, ...]  # None breaks the line


class Mark(Record):
    """A labelled point, or with no `y` a moment or a frequency."""

    label: str
    x: float
    y: float | None = None


class Chart(Record):
    """Curves against frequency in hertz (`spectrum`) or time in seconds (`timeline`)."""

    kind: Literal["spectrum", "timeline"]
    title: str
    unit: str
    curves: tuple[Curve, ...]
    marks: tuple[Mark, ...] = ()


class SphereMap(Record):
    """The level by direction (rows are elevations), and where the scan went. Marks are azimuth and elevation."""

    kind: Literal["sphere"] = "sphere"
    title: str
    unit: str
    azimuth_deg: tuple[float, ...]
    elevation_deg: tuple[float, ...]
    level: tuple[tuple[float | None, ...], ...]  # None was not measured
    limit: float | None = None
    limit_from_elevation_deg: float = -90.0  # the limit holds from here upwards
    # Each is (azimuth, elevation, azimuth, elevation): a cut, or a stop if both ends are the same.
    visited: tuple[tuple[float, float, float, float], ...] = ()
    marks: tuple[Mark, ...] = ()


Figure = Chart | SphereMap


class Finding(Record):
    """One requirement in one mode."""

    requirement: str
    mode: str
    # As in a result.
    category: str = ""
    antenna: str = ""
    condition: str = ""
    sample: str = ""
    results: tuple[Result, ...]
    figures: tuple[Figure, ...] = ()
    chamber_time_s: float = 0.0
    # What was judged, in the terms of the assessing code, so that `verify` can judge it again.
    reading: dict[str, object] | None = None

    @property
    def test(self) -> tuple[str, str, str]:
        return self.requirement, self.mode, self.condition or "normal"

    @property
    def key(self) -> tuple[str, str, str, str]:
        return *self.test, self.category


class Clause(Record):
    """Where a requirement comes from."""

    requirement: str
    title: str
    clause: str  # empty where no number is known well enough to print
    confirmed: bool
    annex: str
    statement: str
    method: str
    own: bool = False  # a test that the laboratory added, with its own limit: no legal requirement


class Market(Record):
    """A category under which the device is judged, with the rules that it belongs to."""

    category: str
    name: str  # "European Union"
    standard: str
    regulation: str
    clauses: tuple[Clause, ...]
    # Whole sentences on what those rules ask for besides, which no run tests.
    not_covered: tuple[str, ...] = ()
    edges: str = "A band runs from above its lower edge up to and including its upper one."
    # The keys of the run's parameters that its verdicts rest on. None: all of them.
    parameters: tuple[str, ...] | None = None


class Parameter(Record):
    """A limit or method parameter that verdicts rest on."""

    key: str
    meaning: str
    value: float | str | bool
    unit: str = ""
    source: str
    status: Literal["confirmed", "unconfirmed", "transposed", "own", "lab-confirmed", "replaced"]
    default: float | str | bool | None = None  # what a replaced value was
    method: bool | None = None  # a parameter of the method, not a limit. None in a run stored before this key.
    requirements: tuple[str, ...] = ()


class Equipment(Record):
    role: str
    description: str
    serial: str = ""
    firmware: str = ""
    calibration_due: date | None = None
    # In a job: the first and the last day on which it was used.
    used: tuple[date, date] | None = None


class Contribution(Record):
    name: str
    value: float
    distribution: str
    divisor: float
    sensitivity: float
    standard: float


class Budget(Record):
    path: str
    quantity: str
    unit: str
    contributions: tuple[Contribution, ...]
    combined: float
    expanded: float


class Photo(Record):
    file: str  # within the run folder
    caption: str = ""


class Lab(Record):
    """What the lab says about itself and the job. Empty text is "not stated"."""

    name: str = ""
    address: str = ""
    accreditation: str = ""
    location: str = ""
    logo: str = ""  # within the run folder
    template: str = ""  # within the run folder
    word_template: str = ""  # within the run folder
    customer: str = ""
    customer_contact: str = ""
    operator: str = ""
    received: date | None = None
    item_condition: str = ""
    ambient: dict[str, str] = {}
    deviations: tuple[str, ...] = ()
    photos: tuple[Photo, ...] = ()


class Item(Record):
    name: str
    manufacturer: str
    model: str
    serial: str
    category: str
    declarations: dict[str, str] = {}  # the maker's, as label and text


class Correction(Record):
    """Something that was put right afterwards. The run's own files keep the original."""

    key: str
    old: str
    new: str


class Condition(Record):
    """An extreme condition, and the requirements that are repeated in it. What is None stays normal."""

    name: str
    temperature_c: float | None = None
    supply_v: float | None = None
    requirements: tuple[str, ...] = ()

    @property
    def words(self) -> str:
        stated = ((self.temperature_c, "°C"), (self.supply_v, "V"))
        return ", ".join(f"{value:g} {unit}" for value, unit in stated if value is not None)


class Sitting(Record):
    """A run from its start, or from a resumption, until it ended or was stopped."""

    started: datetime
    first_acquisition: int = 0
    operator: str = ""
    ambient: dict[str, str] = {}


class Amendment(Record):
    """What was changed when a run was judged again."""

    changes: tuple[Correction, ...]
    reason: str = ""
    # The run's verdict before it, and a sentence for each test whose verdict it moved.
    verdict_before: RunVerdict
    moved: tuple[str, ...] = ()
    markets: dict[str, "Amendment"] = {}  # with several: the same for each alone, by category


class Member(Record):
    """A run of a job."""

    report_id: str
    place: str  # of its copy
    fingerprint: str
    software: str
    origin: Literal["bench", "traces"]
    simulated: bool
    bench: str = ""
    sample: str
    firmware: str = ""
    modification: str = ""
    sittings: tuple[Sitting, ...]
    amendments: tuple[Amendment, ...] = ()


class Replacement(Record):
    """The word that a test of later runs stands in place of an earlier run's."""

    run: str
    test: tuple[str, str, str]
    by: tuple[str, ...]
    reason: str
    # What it took out.
    results: tuple[Result, ...] = ()
    category: str = ""  # empty for the item's own


class RunInfo(Record):
    """What is fixed before the first acquisition."""

    format: int = FORMAT
    report_id: str
    started: datetime
    software: str
    simulated: bool
    origin: Literal["bench", "traces", "job"] = "bench"
    plan: str
    standard: str
    regulation: str
    item: Item
    modes: tuple[str, ...]
    clauses: tuple[Clause, ...]
    lab: Lab = Lab()
    rule: str
    rule_statement: str
    budgets: tuple[Budget, ...] = ()
    equipment: tuple[Equipment, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    setup: dict[str, str] = {}  # the rig and its RF paths, as label and text
    conditions: tuple[Condition, ...] = ()
    # Empty in a run that was stored before these were kept. `lab` has the operator and the ambient of the last.
    sittings: tuple[Sitting, ...] = ()
    members: tuple[Member, ...] = ()  # of a job, the earliest first
    # The item's own category first, as in `standard`, `regulation` and `clauses`. Read it with `markets_of`.
    markets: tuple[Market, ...] = ()
    # Whole sentences on the bench that belong beside the verdict, such as a path check that failed.
    warnings: tuple[str, ...] = ()


class Outcome(Record):
    """results.json. Every requirement has at least one result in every mode."""

    format: int = FORMAT
    report_id: str
    simulated: bool
    verdict: RunVerdict
    chamber_time_s: float
    finished: datetime
    stopped: str = ""  # why the run ended early, if it did
    results: tuple[Result, ...]
    replacements: tuple[Replacement, ...] = ()  # in a job

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdicts(self) -> dict[str, RunVerdict]:
        """By category. None passes in a run that ended early."""
        found = {
            category: run_verdict(result for result in self.results if result.category == category)
            for category in dict.fromkeys(result.category for result in self.results if result.category)
        }
        return {key: "incomplete" if self.stopped and verdict == "pass" else verdict for key, verdict in found.items()}

    @property
    def went_wrong(self) -> bool:
        """Something that ran failed, erred or was inconclusive, so the exit status is not 0."""
        return any(result.verdict in ("fail", "error", "inconclusive") for result in self.results)

    @property
    def unfinished(self) -> tuple[Result, ...]:
        """The results that decide nothing. A failed run can have them too."""
        return tuple(result for result in self.results if result.verdict in ("inconclusive", "error", "not-run"))


class Issue(Record):
    """The authorisation of a report."""

    format: int = FORMAT
    report_id: str
    number: int  # 0 for the run's first report, then one more for each amendment
    issued: datetime
    by: str
    function: str = ""
    verdict: RunVerdict
    fingerprint: str  # of the evidence
    amends: str = ""  # the ID of the report that this one replaces
    reason: str = ""
    corrections: tuple[Correction, ...] = ()  # all so far, oldest first
    category: str = ""  # the one market that it is the report of. Empty: all of the run's.


def run_verdict(results: Iterable[Result]) -> RunVerdict:
    """Fail if anything failed; pass only if something passed and all else does not apply."""
    verdicts = {result.verdict for result in results} - {"not-applicable"}
    if "fail" in verdicts:
        return "fail"
    return "pass" if verdicts == {"pass"} else "incomplete"


def worst_verdict(results: Iterable[Result]) -> Verdict:
    """The verdict of a requirement, from those of its results."""
    verdicts = {result.verdict for result in results}
    order: tuple[Verdict, ...] = ("fail", "error", "inconclusive", "not-run", "pass", "not-applicable")
    return next((verdict for verdict in order if verdict in verdicts), "not-run")


def worst_result(results: Sequence[Result]) -> Result:
    """Of results in one unit: among those with the worst verdict, the one with the least margin."""
    verdict = worst_verdict(results)
    return min((result for result in results if result.verdict == verdict), key=lambda result: result.margin or 0.0)
