"""Limits at band edges, the weights of the sphere, confidence limits, an uncertainty budget and the decision rules."""

from collections.abc import Iterator

import numpy as np

from bench.config.lab import LabFile
from bench.config.toml import read_toml
from bench.judge.detection import bounds, fewest_trials
from bench.measure.grid import clenshaw_curtis_weights
from bench.regulation import Installation, load_parameters, rules_at
from bench.validation.answers import Group
from bench.validation.dry_run import FILES
from reports.validation import Case

LIMITS = Group("Limits at band edges")
SPHERE = Group("Average over the sphere")
TRIALS = Group("Detection probability")
DECISIONS = Group("Uncertainty and decision rules")

# Category, mitigations, aircraft height in m, edge in MHz, mean and peak on the edge and 1 Hz above it, Annex section.
_EDGES = (
    ("generic", (), None, 1600, (-90, -50, -85, -45), "1"),
    ("generic", (), None, 6000, (-70, -30, -41.3, 0), "1"),
    ("generic", (), None, 10600, (-65, -25, -85, -45), "1"),
    ("generic", ("ldc",), None, 3100, (-70, -36, -41.3, 0), "1"),
    ("generic", ("ldc",), None, 8500, (-41.3, 0, -65, -25), "1"),
    ("lt1", ("daa",), None, 9000, (-41.3, 0, -65, -25), "2"),
    ("vehicle", (), None, 6000, (-70, -30, -53.3, -13.3), "3"),
    ("vehicle", ("daa",), None, 3400, (-70, -36, -80, -40), "3: DAA alone earns nothing"),
    ("aircraft", (), None, 6650, (-41.3, 0, -62.3, -21), "4"),
    ("aircraft", (), None, 6675.2, (-62.3, -21, -41.3, 0), "4"),
    ("aircraft", (), 1000, 7750, (-71.3, 0, -64.3, 0), "4"),
    ("aircraft", (), 2000, 7750, (-65.28, 0, -58.28, 0), "4: -51.3 and -44.3, less 20 log(10 / 2)"),
    ("aircraft", (), 20000, 7750, (-45.28, 0, -41.3, 0), "4: the formula never lifts a limit above -41.3"),
    ("material-contact", ("lbt",), None, 1215, (-85, -45, -70, -45), "5.2, note 1"),
    ("material-non-contact", (), None, 5650, (-50, -25, -65, -40), "5.3"),
)


def band_edges() -> Iterator[Case]:
    parameters = load_parameters()
    for category, mitigations, height_m, edge_mhz, expected, section in _EDGES:
        found: list[float] = []
        for at_hz in (round(edge_mhz * 1e6), round(edge_mhz * 1e6) + 1):
            rules = rules_at(category, mitigations, at_hz, Installation(aircraft_height_m=height_m), parameters)
            limit = rules.limit_at(at_hz)
            assert limit and limit.peak_dbm is not None
            found += [limit.mean_dbm_per_mhz, limit.peak_dbm]
        device = ", ".join([category, *map(str.upper, mitigations), *([f"{height_m} m up"] if height_m else [])])
        basis = f"Mean and peak on the edge, then 1 Hz above. Annex section {section}."
        yield LIMITS.number(f"{edge_mhz} MHz: {device}", found, expected, "", 0.005, basis)


def sphere_weights() -> Iterator[Case]:
    basis = "Clenshaw-Curtis: 1, 8, 12, 8 and 1 thirtieths."
    expected = (0.03333, 0.26667, 0.4, 0.26667, 0.03333)
    yield SPHERE.number("Weights of five rings", clenshaw_curtis_weights(5), expected, "", 1e-5, basis)
    weights, theta = clenshaw_curtis_weights(13), np.radians(np.arange(0, 181, 15))
    for name, pattern, average, basis in (
        ("An even pattern", np.ones(13), 1, "The weights add up to 1."),
        ("A short dipole", np.sin(theta) ** 2, 0.666667, "Half the integral of sin³ t is 2/3: a directivity of 1.5."),
        ("A beam at the pole", np.cos(theta / 2) ** 16, 0.111111, "The average of ((1 + cos t) / 2)^8 is 1/9."),
    ):
        yield SPHERE.number(f"{name}, every 15 degrees", weights @ pattern, average, "", 1e-6, basis)


def confidence_limits() -> Iterator[Case]:
    needed = [fewest_trials(probability, 0.95) for probability in (0.95, 0.97, 0.99)]
    basis = "With no miss, at 95 % confidence: ln 0.05 / ln p, rounded up."
    yield TRIALS.number("Trials that show 95, 97 and 99 %", needed, (59, 99, 299), "", 0, basis)
    for detected, trials, expected, basis in (
        (59, 59, (0.9505, 1), "0.05^(1/59)"),
        (1, 2, (0.0253, 0.9747), "1 - √0.95 and √0.95"),
        (0, 3, (0, 0.6316), "1 - 0.05^(1/3)"),
    ):
        name, found = f"Confidence limits for {detected} of {trials} trials", bounds(detected, trials, 0.95)
        yield TRIALS.number(name, found, expected, "", 1e-4, f"Clopper-Pearson, each side at 95 %: {basis}.")


def decisions() -> Iterator[Case]:
    tables = read_toml(FILES / "budget.toml")
    (budget, *_) = LabFile.model_validate(tables).decision().budgets
    basis = "2 √((2 / 2)² + 3² / 3 + 6² / 6 + (2 × 1.5)² / 2) = 2 √14.5, by the GUM with k = 2."
    yield DECISIONS.number("A budget with all four distributions", budget.expanded, 7.616, "dB", 0.001, basis)
    for rule, radiated, values, expected, basis in (
        ("simple", True, (-41.3, -41.29), "pass, fail", "The bare value meets the limit of -41.3."),
        ("etsi", True, (-42.92, -42.91), "pass, fail", "Radiated: -41.3 - (7.616 - 6) = -42.916."),
        ("etsi", False, (-45.92, -45.91), "pass, fail", "Conducted: -41.3 - (7.616 - 3) = -45.916."),
        (
            "guard-band",
            True,
            (-48.92, -48.91, -41.3, -41.29),
            "pass, inconclusive, inconclusive, fail",
            "ILAC G8: a pass up to -41.3 - 7.616 = -48.916, and a fail above -41.3.",
        ),
        ("simple", True, (float("nan"),), "inconclusive", "What is not a number decides nothing."),
    ):
        decision = LabFile.model_validate(tables | {"decision": {"rule": rule}}).decision()
        decided = (decision.decide(v, -41.3, "<=", quantity="mean", path="any", radiated=radiated) for v in values)
        name = f'Rule "{rule}" at {", ".join(map(str, values))} dBm/MHz'
        yield DECISIONS.words(name, ", ".join(each.verdict for each in decided), expected, basis)
