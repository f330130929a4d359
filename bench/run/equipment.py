"""The equipment list, and whether each item's calibration holds on the day of the test."""

from collections.abc import Mapping
from datetime import date

from bench.assembly.rack import configured
from bench.config.setup import Setup
from bench.errors import InputError
from bench.run.info import table_equipment
from instruments.roles import Identity
from reports.model import Equipment


def equipment_of(setup: Setup, identities: Mapping[str, Identity]) -> tuple[Equipment, ...]:
    """An instrument's own answer wins over the bench file. The device under test is no equipment."""
    items = []
    for role, options in configured(setup).items():
        identity = identities.get(role, Identity("", ""))
        words = " ".join(filter(None, (identity.maker, identity.model))) or options.driver
        items.append(
            Equipment(
                role=role,
                description=f"{options.description} ({words})" if options.description else words,
                serial=identity.serial or options.serial,
                firmware=identity.firmware,
                calibration_due=options.calibration_due,
            )
        )
    return (*(item for item in items if item.role != "device"), *table_equipment(setup.bench))


def expired(setup: Setup, today: date) -> list[Equipment]:
    """Those past their date for which the lab file records no deviation. The due day itself is still good."""
    described: dict[str, str] = {role: options.description for role, options in configured(setup).items()}
    return [
        item
        for item in equipment_of(setup, {})
        if item.calibration_due
        and item.calibration_due < today
        and not setup.lab.accepts_expired(item.role, described.get(item.role, item.description), item.serial)
    ]


def check_calibration(setup: Setup, today: date) -> None:
    if items := expired(setup, today):
        listed = "; ".join(f"{item.role} (due {item.calibration_due})" for item in items)
        raise InputError(
            f"{setup.sources.bench_file}: the calibration has expired of: {listed}. To go on all the same, record a "
            f"[[deviation]] in the lab file with its text and accepts_expired = '{items[0].role}'."
        )
