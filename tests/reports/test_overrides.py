import re
from pathlib import Path

import pytest

from reports.errors import RecordError
from reports.page import environment
from reports.render import check_template
from tests.reports.pages import words
from tests.reports.runs import LAB, finished

MANUAL = (Path(__file__).parents[2] / "docs/report.md").read_text(encoding="utf-8")


def with_template(path, data, **changes):
    lab = LAB.model_copy(update={"template": "inputs/lab.html"})
    return words(finished(path, inputs={"lab.html": data}, lab=lab, **changes))


@pytest.mark.parametrize(("head", "encoding"), [("", "utf-8-sig"), ('{% extends "report.html" %}\n', "utf-16")])
def test_the_documented_template_works(tmp_path, head, encoding):
    template = head + re.search(r"```jinja\n(.*?)```", MANUAL, re.S)[1]
    text = with_template(tmp_path, template.encode(encoding))
    check_template(tmp_path / "inputs/lab.html")
    assert "laboratory's approval. Example Lab keeps the item for 90 days." in text


def test_emptying_every_block_leaves_the_marks_the_verdict_and_the_end(tmp_path):
    blocks = list(environment().get_template("report.html").blocks)
    assert re.findall(r"`(\w+)`", re.search(r"The blocks, in order:(.*?)\.", MANUAL, re.S)[1]) == blocks
    text = with_template(
        tmp_path, "".join(f"{{% block {b} %}}{{% endblock %}}" for b in blocks).encode(), simulated=True
    )
    assert "Equipment" not in text
    for kept in ("SIMULATED · DRAFT", "The simulated item meets", "This is a draft", "End of test report R-1"):
        assert kept in text


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        (b"\n{% block header %}{% if %}{% endblock %}", "line 2"),
        (b"{% block heder %}{% endblock %}", "Did you mean 'header'"),
        (b"<p>Ours</p>{% block header %}{% endblock %}", "outside a block"),
        (b"", "overrides no block"),
        (b"{% block header %}\n\n{{ lab.nmae }}{% endblock %}", "line 3.*nmae"),
        (b"{% block header %}{{ issue.by }}{% endblock %}", "'by'"),
        (b"{% block header %}{{ 1 / 0 }}{% endblock %}", "division by zero"),
        (b"{% block header %}\n\xe9{% endblock %}", "line 2.*UTF-8"),
        (b'{% extends "frame.html" %}{% block header %}{% endblock %}', "can only extend"),
        (b"{% block header %}{{ lab.__class__ }}{% endblock %}", "unsafe"),
        (b"{% block header %}{{ lab.parse_file }}{% endblock %}", "unsafe"),
    ],
)
def test_a_broken_template_is_found_beforehand_and_never_costs_the_run(tmp_path, template, cause):
    text = with_template(tmp_path, template)
    with pytest.raises(RecordError, match=rf"lab\.html.*{cause}"):
        check_template(tmp_path / "inputs/lab.html")
    assert "template could not be used" in text
    assert "The item meets 1 of 1" in text
    assert str(tmp_path) not in text
