import csv
import io
import json
import math
import re
from pathlib import Path

import pytest

from reports import results
from reports.model import Outcome, Step
from tests.reports.runs import finished, outcome, result


def test_json_is_strict_and_can_be_read_back():
    odd = result(verdict="error", margin=math.nan, floor=-math.inf, steps=[Step(label="a", value=math.nan, unit="dB")])
    data = json.loads(results.as_json(outcome([odd])), parse_constant=pytest.fail)
    assert (data["format"], data["simulated"], data["verdict"], data["chamber_time_s"]) == (
        1,
        False,
        "incomplete",
        5400,
    )
    assert [data["results"][0][key] for key in ("value", "margin", "floor")] == [-43.02, None, None]
    assert math.isnan(Outcome.model_validate(data).results[0].steps[0].value)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+2", "@SUM(1)", "\t=1", "\r=1", " =1", "a;=1", 'a;"=1', "a\n=1"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_text_never_becomes_a_formula_however_the_file_is_split(text, delimiter):
    hostile = result(mode=text, message=text, notes=[text], path=text, unit=text)
    data = results.as_csv(outcome([hostile], report_id=text)).decode("utf-8-sig")
    cells = [cell.strip(' \t"') for row in csv.reader(io.StringIO(data), delimiter=delimiter) for cell in row]
    assert {cell for cell in cells if cell.startswith(("=", "+", "-", "@"))} <= {"-43.02", "-41.3"}


def test_the_documented_lines_load_a_run(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/run-folder.md").read_text(encoding="utf-8")
    finished(tmp_path / "my-run", [result(frequency_hz=7_987_000_000), result(-50.5)])
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names)
    assert names["results"]["value"].tolist() == [-43.02, -50.5]
    assert names["results"]["frequency_hz"][0] == 7_987_000_000
    assert names["settings"]["first_hz"].tolist() == [6e9]
    assert names["traces"][0].tolist() == [-70, -43.5, -71]
