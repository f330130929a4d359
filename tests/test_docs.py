"""The manual's links lead somewhere, and the commands and options that it names exist."""

import re

import pytest
import typer

from bench.cli.main import app
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page):
    text = page.read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.is_file(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
    for name, rest in re.findall(r"(?:^ *|`)uwb-bench ([a-z-]+) ([^`#\n]*)", text, re.MULTILINE):
        if rest.strip() and re.search(r"--|[A-Z./]{3}", rest.split()[0]):
            known = {flag for option in COMMANDS[name].params for flag in option.opts}
            assert set(re.findall(r"--[a-z-]+", rest)) <= known, f"{name} {rest}"


def test_the_readme_links_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
