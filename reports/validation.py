"""The report of an installation's known-answer checks (ISO/IEC 17025, 7.11.2)."""

import os
import platform
from collections.abc import Iterable
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from itertools import count
from pathlib import Path

from reports import layout, page
from reports.errors import RecordError
from reports.model import Record

_LIBRARIES = ("numpy", "scipy", "pandas", "pydantic", "scikit-rf", "pyvisa", "pyvisa-py", "pyvisa-sim", "pytest")


class Case(Record):
    name: str
    group: str
    basis: str = ""  # where the expected answer comes from
    expected: str
    found: str
    passed: bool


def environment() -> dict[str, str]:
    """What a validation holds for. A change in any of it calls for a new one."""
    found = {"Computer": platform.node(), "Operating system": platform.platform(), "Python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "not installed"
    return found


def free_name(path: Path) -> Path:
    """The path itself, or if that is taken the same with a number."""
    names = (path if number == 1 else path.with_stem(f"{path.stem}_{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def check_new(path: Path) -> None:
    """That a report can be written there, before any time is spent on it."""
    _create(path, b"")
    layout.remove(path)


def _create(path: Path, data: bytes) -> None:
    """An earlier report is a record, so it is never replaced."""
    if os.path.lexists(path):
        raise RecordError(f"{path}: exists already, and is never overwritten. Name a new file.")
    if path.suffix.lower() not in (".html", ".htm"):
        raise RecordError(f"{path}: the report is a web page, so its name must end in .html.")
    with layout.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
    try:
        layout.write_file(path, data)
    except BaseException:
        layout.remove(path)
        raise


def render_validation(cases: Iterable[Case], software: str, path: Path, fingerprint: str = "") -> Path:
    """Write the report to the new HTML file `path`. With no cases nothing is validated, and it says so."""
    checked = list(cases)
    groups = {case.group: [other for other in checked if other.group == case.group] for case in checked}
    failed = [case for case in checked if not case.passed]
    passed = bool(checked) and not failed
    when = datetime.now().astimezone()
    report_id = f"VAL-{when:%Y%m%d-%H%M%S}"
    template = page.environment().get_template("validation.html")
    body = template.render(
        report_id=report_id,
        software=software,
        when=when,
        environment={"Software": software, "SHA-256 of its files": fingerprint} | environment(),
        groups=groups,
        count=len(checked),
        failed=failed,
        passed=passed,
    )
    marks = [] if passed else ["NOT VALIDATED"]
    _create(path, page.frame(body, title="Validation report", report_id=report_id, owner=software, marks=marks))
    return path
