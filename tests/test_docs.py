"""The manual holds to the product: its links lead somewhere, and it names the commands, options and keys that exist."""

import re
import textwrap
import tomllib
from typing import get_args

import pytest
import typer

from bench.cli.main import app
from bench.config.bench import BenchFile
from bench.config.device import DeviceFile
from bench.config.lab import LabFile
from instruments.sim.scene import Scene
from reports.model import Reliance
from tests.support import ROOT

DOCS = ROOT / "docs"
PAGES = {page: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]}
COMMANDS = typer.main.get_command(app).commands


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(text):
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text)


def options_in(text):
    return set(re.findall(r"(?<![\w-])(--[a-z-]+|-[a-z]\b)", text))


def options_of(name):
    return {flag for option in COMMANDS[name].params for flag in option.opts if flag.startswith("-")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page):
    for file, anchor in links(PAGES[page]):
        target = page.parent / file if file else page
        assert target.is_file(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
    for name, rest in re.findall(r"(?:^ *|`)uwb-bench ([a-z-]+) ([^`#\n]*)", PAGES[page], re.MULTILINE):
        # A sentence can begin with the product's name.
        if name in COMMANDS or re.match(r"--|[A-Z./]{3}", rest):
            assert options_in(rest) <= options_of(name), f"{name} {rest}"


def test_the_readme_links_every_page():
    readme, *others = PAGES
    assert [page.name for page in others if f"(docs/{page.name})" not in PAGES[readme]] == []


def test_each_picture_is_shown_and_small():
    shown = {page.parent / file for page, text in PAGES.items() for file, _ in links(text) if file.endswith(".png")}
    assert shown == set(DOCS.rglob("*.png"))
    assert [file.name for file in shown if file.stat().st_size > 150_000] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_is_on_a_page_of_its_command(name):
    (row,) = re.findall(rf"^\| \[`{name}[ `].*", PAGES[DOCS / "commands.md"], re.MULTILINE)
    assert options_of(name) <= options_in("".join(PAGES[DOCS / file] for file, _ in links(row)))


@pytest.mark.parametrize("model", [BenchFile, DeviceFile, LabFile, Scene])
def test_each_key_of_a_file_is_named(model):
    code = " ".join(part for text in PAGES.values() for part in re.findall(r"```.*?```|`.*?`", text, re.DOTALL))
    schema = model.model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())}
    assert keys - set(re.findall(r"\w+", code)) == set()


def test_each_kind_of_reliance_is_explained():
    kinds = get_args(Reliance.model_fields["kind"].annotation)
    assert kinds and [kind for kind in kinds if f"\n| `{kind}` |" not in PAGES[DOCS / "run-folder.md"]] == []


def test_the_guide_shows_the_shipped_test():
    shown = re.search(r"```python\n(.*?) *```", PAGES[DOCS / "own-test.md"], re.DOTALL)[1]
    assert (DOCS / "own-test/test_gnss.py").read_text(encoding="utf-8").endswith(textwrap.dedent(shown))


def test_the_catalogue_is_counted_right():
    cases = tomllib.loads((ROOT / "bench/validation/catalogue/index.toml").read_text(encoding="utf-8"))["case"]
    assert f"| {len(cases)} faulty devices" in PAGES[DOCS / "validation.md"]
