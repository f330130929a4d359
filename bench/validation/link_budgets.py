"""From a file or a reading to e.i.r.p. The simulator is built from the same tables, so only these cases check them."""

from collections.abc import Iterator

import numpy as np

from bench.config.bench import BenchFile
from bench.config.paths import load_paths, load_stimulus
from bench.config.toml import load_model
from bench.rf.traces import read_traces
from bench.rf.units import eirp_dbm
from bench.validation.answers import Group
from bench.validation.dry_run import CABLE_BENCH, FILES
from reports.validation import Case

LINKS = Group("Link budgets")
FIELDS = Group("Field strength to e.i.r.p.")
READERS = Group("Reading files")

PATHS = FILES / "paths.toml"
DEVICE_GAIN_DBI = 3.0
_REPORT = "Published in the test report for FCC ID {}, at fcc.report. It is no UWB device, and the 3 m are inferred."
# Field strength in dBuV/m, and the e.i.r.p. in dBm that the report gives for it.
_PUBLISHED = (
    (73.20, -22.03, "U5Z-RB-G-RX10 (document 3462761)"),
    (72.90, -22.33, "U5Z-RB-G-RX10 (document 3462761)"),
    (72.10, -23.13, "U5Z-RB-G-RX10 (document 3462761)"),
    (102.57, 7.31, "ZKWUA231905001 (document 4328757)"),
)


def link_budgets() -> Iterator[Case]:
    paths = load_paths(load_model(PATHS, BenchFile), PATHS, DEVICE_GAIN_DBI)

    def eirp(path: str, at_hz: float = 7.5e9, polarisation: str = "vertical", distance_m: float | None = None) -> float:
        """Of a reading of -60 dBm."""
        return -60 + float(paths[path].correction_db(np.array([at_hz]), polarisation, distance_m)[0])

    for name, found, expected, basis in (
        (
            "Radiated, antenna gain and cable from files",
            eirp("gain"),
            -39.51,
            "7.5 GHz, 3 m: -60 + 59.49 (free space) - 13 (horn, between 12 and 14) + 2.5 (S21) - 30 + 1.5.",
        ),
        ("The same from a mast, 4 m away", eirp("gain", distance_m=4.0), -37.01, "-39.51 + 20 log(4 / 3)."),
        (
            "Radiated, antenna factor",
            eirp("factor"),
            -10.24,
            "-60 + 106.99 (dBuV) + 36 (dB/m) + 2 (cable) - 95.23 (at 3 m).",
        ),
        ("The same, horizontal", eirp("factor", polarisation="horizontal"), -9.24, "Its own factor of 37 dB/m."),
        ("Radiated, calibrated as a whole", eirp("whole"), -17.0, "-60 + 43, between 40 at 6 GHz and 44 at 8 GHz."),
        ("Conducted", eirp("conducted"), -45.8, "-60 + 1.2 (cable) + 10 (attenuator) + 3 (declared antenna gain)."),
    ):
        yield LINKS.number(name, found, expected, "dBm", 0.01, basis)
    beyond = eirp("gain", 9.001e9)
    found_words = "no value" if np.isnan(beyond) else f"{beyond:.2f} dBm"
    yield LINKS.words("1 MHz beyond the end of a table", found_words, "no value", "A table is never extrapolated.")

    for name, file, expected, basis in (
        ("over the air", PATHS, -43.51, "4 GHz, 2 m: 0 - 3 (cable) + 10 (horn) - 50.51 (free space)."),
        ("by cable", CABLE_BENCH, -13.6, "4 GHz: 0 - 0.6 (cable) - 10 (coupler) - 3 (declared antenna gain)."),
    ):
        stimulus = load_stimulus(load_model(file, BenchFile), file, DEVICE_GAIN_DBI)
        found_dbm = stimulus.gain_db(4e9) if stimulus else None
        yield LINKS.number(f"A generator's 0 dBm at the device, {name}", found_dbm, expected, "dBm", 0.01, basis)


def field_strengths() -> Iterator[Case]:
    basis = "P = (E d)² / 30, so 1 V/m at 1 m is 33.33 mW."
    yield FIELDS.number("120 dBuV/m at 1 m", eirp_dbm(120, 1), 15.229, "dBm", 0.001, basis)
    for field, expected, report in _PUBLISHED:
        name = f"{field:.2f} dBuV/m at 3 m"
        yield FIELDS.number(name, eirp_dbm(field, 3), expected, "dBm", 0.05, _REPORT.format(report))


def readers() -> Iterator[Case]:
    export, sheet = read_traces(FILES / "trace.dat")[0], read_traces(FILES / "comma.csv")[0]
    written = "As written in the file."
    yield READERS.number("An R&S export: levels", export.level_dbm(), (-70.25, -41.75, -68.5), "dBm", 0, written)
    yield READERS.number("An R&S export: RBW", export.settings.rbw_hz, 1e6, "Hz", 0, written)
    name = "A sheet in GHz and dBuV with decimal commas"
    yield READERS.number(f"{name}: frequencies", sheet.x / 1e6, (6000, 6500, 7000), "MHz", 0, written)
    basis = "40.5, 62.25 and 41 dBuV, less 106.99 dB in 50 ohm."
    yield READERS.number(f"{name}: levels", sheet.level_dbm(), (-66.49, -44.74, -65.99), "dBm", 0.01, basis)
