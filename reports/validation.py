"""The report of an installation's known-answer checks (ISO/IEC 17025, 7.11.2)."""

import platform
from collections.abc import Iterable
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from reports import layout, page
from reports.model import Record

_LIBRARIES = ("numpy", "scipy", "pandas", "pydantic", "scikit-rf", "pyvisa", "pyvisa-py", "pyvisa-sim", "pytest")


class Case(Record):
    name: str
    group: str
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


def render_validation(cases: Iterable[Case], software: str, path: Path) -> Path:
    """Write the report to the HTML file `path`. With no cases nothing is validated, and it says so."""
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
        environment=environment(),
        groups=groups,
        count=len(checked),
        failed=failed,
        passed=passed,
    )
    marks = [] if passed else ["NOT VALIDATED"]
    layout.write_file(
        path, page.frame(body, title="Validation report", report_id=report_id, owner=software, marks=marks)
    )
    return path
