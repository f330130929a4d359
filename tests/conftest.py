"""Marks the cases that take longest. Continuous integration leaves them out, to stay under ten minutes."""

import re
from fnmatch import translate
from pathlib import Path

import pytest

_LINES = Path(__file__).with_name("slow.txt").read_text(encoding="utf-8").splitlines()
SLOW = re.compile("|".join(translate(line) for line in _LINES if not line.startswith("#")))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW.match(item.name):
            item.add_marker(pytest.mark.slow)
