"""From templates to a page. The frame, with its marks, is made apart from anything that a lab can override."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import PackageLoader, StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup
from pydantic import BaseModel

from reports import numbers, parameters

# Control characters, what is no character, and the overrides that make the text after them read backwards.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class _Sandbox(ImmutableSandboxedEnvironment):
    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        """A record shows its data only: pydantic's own methods can read files."""
        if isinstance(obj, BaseModel) and hasattr(BaseModel, attr):
            return False
        return super().is_safe_attribute(obj, attr, value)


@cache
def environment() -> ImmutableSandboxedEnvironment:
    sandbox = _Sandbox(
        loader=PackageLoader("reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    sandbox.filters.update(css=_css_string, moment=_moment, duration=numbers.duration, plain=_plain, digits=_digits)
    sandbox.filters.update(by_subject=parameters.by_subject)
    return sandbox


def frame(body: str, *, title: str, report_id: str, owner: str, marks: Sequence[str]) -> bytes:
    """The whole page. `marks` stand on every printed page and stay in view on screen."""
    style = Markup((files("reports") / "templates" / "page.css").read_text(encoding="utf-8"))
    context: Mapping[str, object] = {"title": title, "report_id": report_id, "owner": owner, "marks": marks}
    page = environment().get_template("frame.html").render(context, style=style, body=Markup(body))
    return printable(page).encode()


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


def _css_string(text: str) -> Markup:
    """Quoted, with all but letters and digits as escapes: nothing can end the string or the style element."""
    line = printable(" ".join(text.split()))
    return Markup('"' + re.sub(r"[^A-Za-z0-9]", lambda found: f"\\{ord(found[0]):06x} ", line) + '"')


def _moment(when: datetime) -> str:
    offset = when.strftime("%z")
    zone = "" if not offset else " UTC" if offset == "+0000" else f" UTC{offset[:3]}:{offset[3:5]}"
    return when.strftime("%Y-%m-%d %H:%M") + zone


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return numbers.plain(value) if isinstance(value, float) else str(value) or "none"


def _digits(value: float) -> str:
    """Three significant digits."""
    return numbers.plain(float(f"{value:.3g}"))
