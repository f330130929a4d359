from datetime import date
from enum import Enum
from pathlib import Path
from typing import Annotated, Literal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, ConfigDict, Field

from bench.config.dates import parse_date
from bench.config.toml import load_model
from bench.errors import InputError
from bench.rf.tables import TableSource


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Side(Enum):
    LEFT = "left"


class Radiated(Strict):
    kind: Literal["radiated"]
    distance_m: float = Field(gt=0)


class Conducted(Strict):
    kind: Literal["conducted"]
    cable: TableSource | None = None


class File(Strict):
    name: str = ""
    gain_dbi: float = 0
    fixed: bool = False
    due: date | None = None
    logo: Path | None = None
    side: Side | None = None
    mitigations: tuple[Literal["ldc", "daa"], ...] = ()
    commands: dict[str, str] = {}
    paths: list[Annotated[Radiated | Conducted, Field(discriminator="kind")]] = Field([], alias="path")


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        path = tmp_path / "dut.toml"
        path.write_bytes(text.encode(encoding))
        return load_model(path, File)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_notepad_encodings(load, encoding):
    assert load('# Prüfling\r\nname = "Größe µ"\r\n', encoding).name == "Größe µ"


@pytest.mark.parametrize(("name", "encoding"), [("Пример", "cp1251"), ("示例公司", "cp936"), ("サンプル", "cp932")])
def test_a_foreign_code_page_is_not_guessed(load, name, encoding, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        load(f'\nname = "{name}"', encoding)
    monkeypatch.setattr("locale.getencoding", lambda: encoding)
    assert load(f'name = "{name}"', encoding).name == name


def test_any_letter_case(load):
    file = load(
        'NAME = "Mixed Case"\nSide = "LEFT"\nFixed = True\nMitigations = ["LDC"]\n[Commands]\nTX_On = "Go\\r\\n"\n'
        '[[PATH]]\nKind = "Conducted"\nCable = {File = "A.csv", Frequency_Unit = "mhz"}\n'
    )
    assert (file.name, file.side, file.fixed, file.mitigations) == ("Mixed Case", Side.LEFT, True, ("ldc",))
    assert file.commands == {"TX_On": "Go\r\n"}
    assert file.paths == [Conducted(kind="conducted", cable=TableSource(file="A.csv", frequency_unit="MHz"))]


@pytest.mark.parametrize(
    "written",
    [
        *("2027-03-14", "2027-03-14T10:00:00", "14.03.2027", "3/14/2027", "14 March 2027", "20270314"),
        *('"2027/3/14"', '"14/03/2027"', '"March 14th, 2027"', '"14-MAR-27"', '"14. März 2027"', '"2027-03-14 10:00"'),
    ],
)
def test_dates(load, written):
    assert load(f"due = {written}  # certificate").due == date(2027, 3, 14)


def test_backslash_paths_and_numbers_as_text(load):
    file = load("logo = 'images\\new.png'\nname = 1234")
    assert (file.logo, file.name) == (Path("images/new.png"), "1234")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gain_dbi = 3,5", "line 2.*decimal comma"),
        ('gain_dbi = "3,5"', "line 2: gain_dbi.*decimal comma"),
        ("gain_dbi = −3", "line 2.*minus"),
        ("gain_dbi = 3 dBi", "without its unit"),
        ("gain_dbi = nan", "finite"),
        ('gain_dbi = "-inf"', "finite"),
        ("gain_dbi = true", "must be a number"),
        ("name = “Door”", "curly quotes"),
        ("name = Door", "in quotes"),
        ("name = 0001", "in quotes"),
        ('name = "a"\nname = "b"', "line 3.*twice"),
        ('name = "a"\nName = "b"', "twice"),
        ('logo = "C:\\Users\\logo.png"', "line 2.*single quotes"),
        ('logo = "C:\\temp\\new.png"', "line 2: logo.*single quotes"),
        ('logo = "images\\new.png"', "single quotes"),
        ('due = "01/02/2027"', "line 2: due.*2027-01-02 or 2027-02-01"),
        ('due = "31.02.2027"', "not a date"),
        ('due = "1/2/27"', "four-digit year"),
        ("due = 0", "not a date"),
        ("gain = 3", 'line 2: gain: unknown key. Did you mean "gain_dbi"'),
        ('mitigations = ["lcd"]', r'mitigations\[1\]: "lcd" is not one of "ldc" or "daa"'),
        ('mitigations = "ldc"', "square brackets"),
        ('[path]\nkind = "radiated"', r"\[\[path\]\]"),
        ('[[path]]\nkind = "radiated"', r"line 2: path\[1\].distance_m: is missing"),
        ('[[path]]\nkind = "conducted"\n[[Path]]', "twice"),
        ('[[path]]\nkind = "conducted"\n[[path]]\nkind = "radiated"\ndistanse_m = 3', 'line 6.*"distance_m"'),
        ('[[path]]\nkind = "radiated"\ndistance_m = -1', "line 4.*must be above 0"),
        ('[[path]]\nkind = "conducted"\nname = "x"', "top of the file"),
        ('[[path]]\nkind = "conducted"\n[path.cable]\nfille = "x"', r'line 5: path\[1\].cable.fille.*"file"'),
        ('[[path]]\nkind = "conducted"\ncable = {}', "line 4.*cable: give exactly one"),
    ],
)
def test_one_clear_message(load, text, message):
    with pytest.raises(InputError, match=f"dut.toml.*{message}") as raised:
        load(f"# Device\n{text}\n")
    assert "\n" not in str(raised.value)


def test_missing_file_and_folder(tmp_path):
    (tmp_path / "dut.toml.txt").touch()
    with pytest.raises(InputError, match=r"no such file.*dut\.toml\.txt"):
        load_model(tmp_path / "dut.toml", File)
    with pytest.raises(InputError, match="folder"):
        load_model(tmp_path, File)


SEEDED = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@SEEDED
@given(st.dates(date(2000, 1, 1), date(2099, 1, 1)), st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"]))
def test_a_date_is_right_or_ambiguous(day, form):
    if "/" in form and day.month != day.day <= 12:
        with pytest.raises(ValueError, match="ambiguous"):
            parse_date(day.strftime(form))
    else:
        assert parse_date(day.strftime(form)) == day


@SEEDED
@given(
    st.sampled_from([*File.model_fields, "path"]),
    st.lists(st.sampled_from([*"[]{}=,.\"'\\\n 1-e", "kind", "true", '"radiated"', "2027-01-01"]), max_size=8),
)
def test_any_value_loads_or_gives_a_message(load, key, pieces):
    try:
        assert isinstance(load(f"{key} = {''.join(pieces)}"), File)
    except InputError as error:
        assert "dut.toml, line" in str(error)
