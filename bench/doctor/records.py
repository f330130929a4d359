"""The paperwork: calibration dates, path checks, and values that are still made up."""

from collections.abc import Iterator
from datetime import date, timedelta

from bench.config.placeholders import MARK, placeholders_in
from bench.config.setup import Setup
from bench.doctor.model import Check, Status
from bench.run.equipment import equipment_of, expired

SOON = timedelta(days=30)
# Nobody calibrates these, though a date that is given is held to.
_UNCALIBRATED = ("positioner", "switch")


def placeholder_checks(setup: Setup) -> Iterator[Check]:
    if found := placeholders_in(setup.settings_files, setup.table_files):
        status: Status = "warning" if setup.simulated else "problem"
        message = "A real run is refused while these hold made-up values:" + "".join(f"\n{place}" for place in found)
        yield Check("files", status, message, f"Put each right, and delete the word {MARK}.")


def calibration_checks(setup: Setup, today: date) -> Iterator[Check]:
    items, refused = equipment_of(setup, {}), expired(setup, today)
    dates = {item: item.calibration_due for item in items if item.calibration_due}
    for item, due in dates.items():
        if item in refused:
            fix = f"Have it calibrated, or record a [[deviation]] with accepts_expired = '{item.role}' in the lab file."
            yield Check("calibration", "problem", f"{item.role}: was due on {due}, so a real run is refused.", fix)
        elif due < today:
            yield Check("calibration", "warning", f"{item.role}: was due on {due}. The lab file records a deviation.")
        elif due <= today + SOON:
            yield Check("calibration", "warning", f"{item.role}: is due on {due}.", "Book its calibration.")
    if undated := dict.fromkeys(item.role for item in items if item not in dates and item.role not in _UNCALIBRATED):
        named = "; ".join(list(undated)[:4]) + (f"; and {len(undated) - 4} more" if len(undated) > 4 else "")
        yield Check("calibration", "warning", f"No date is given for: {named}.", "Give each its calibration_due.")
    elif dates and min(dates.values()) > today + SOON:
        yield Check("calibration", "ok", f"Everything is in date until {min(dates.values())}.")


def path_checks(setup: Setup) -> Iterator[Check]:
    """What the log says. Nothing is measured for it."""
    found = setup.standings()
    for each in (each for each in found if each.checks or each.failed):
        status: Status = "problem" if each.failed else "warning" if each.outdated else "ok"
        again = f'Check it again with `doctor --check-path "{each.path.name}"`.'
        yield Check("path check", status, each.sentence, again * (status != "ok"))
    if names := [f'"{each.path.name}"' for each in found if not (each.checks or each.failed)]:
        message = f"None is on record for {', '.join(names)}."
        yield Check("path check", "not-checked", message, "Measure each against its tables with --check-path NAME.")
