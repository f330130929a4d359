"""The files that `init` writes: they run as they are, their comments work, and nothing made up reaches a real run."""

import json
import re
import tomllib

import pytest

from bench.config.placeholders import placeholders_in
from bench.config.setup import check_runnable, load_setup
from bench.config.sources import Sources
from bench.config.starter import starter_files, write_starter
from bench.doctor.diagnose import diagnose
from bench.errors import InputError
from bench.run.sequencer import rehearsal
from tests.support import command

FILES = starter_files()
ALTERNATIVES = [
    pytest.param(name, title, re.sub(r"(?m)^# ", "", lines), id=f"{name}: {title[3:40]}")
    for name in ("bench.toml", "dut.toml", "lab.toml")
    for title, lines in re.findall(r"((?:^## .*\n)+)((?:^# .*\n)+)", FILES[name], re.MULTILINE)
]


def edit(file, change):
    file.write_text(change(file.read_text(encoding="utf-8")), encoding="utf-8")


def uncommented(text, title, lines):
    """Does as the file says: delete the tables of the same name, and any that the title names."""
    for header in re.findall(r"(?m)^\[[\w.]+\]", lines) + re.findall(r"Delete (\[.*\])", title):
        text = re.sub(rf"(?m)^{re.escape(header)}.*\n(?:.+\n)*", "", text)
    return text + lines


def test_the_files_run_as_they_are_from_inside_the_folder(tmp_path):
    made = command("init", "my lab", cwd=tmp_path)
    assert made.returncode == 0
    assert "uwb-bench run --sim" in made.stdout
    done = command("run", "--sim", "--json", cwd=tmp_path / "my lab")
    record = json.loads(done.stdout)
    assert (done.returncode, record["verdict"], record["simulated"]) == (0, "pass", True)
    # A complying simulated device is at -43 dBm/MHz.
    levels = [result["value"] for result in record["results"] if result["requirement"] == "mean-psd"]
    assert max(levels) == pytest.approx(-43.0, abs=0.3)


def test_every_commented_table_is_one_of_the_alternatives():
    tried = sum(len(re.findall(r"(?m)^\[", case.values[2])) for case in ALTERNATIVES)
    assert tried == sum(len(re.findall(r"(?m)^# \[", text)) for text in FILES.values()) > 15


@pytest.mark.parametrize(("name", "title", "lines"), ALTERNATIVES)
@pytest.mark.usefixtures("no_trial_sweeps")
def test_each_alternative_works_when_uncommented(tmp_path, name, title, lines):
    """By path, from another folder. `doctor` tries every instrument and state, and a run then measures."""
    write_starter(tmp_path)
    sources = Sources(sim=True).with_defaults(tmp_path)
    before = load_setup(sources)
    edit(tmp_path / name, lambda text: uncommented(text, title, lines))
    setup = load_setup(sources)
    assert (setup.bench, setup.device, setup.lab) != (before.bench, before.device, before.lab)
    problems = [check.topic for check in diagnose(sources, move=True, quick=True).checks if check.status == "problem"]
    assert problems == []
    if re.search(r"^\[(analyzer|generator|switch|control|stimulus)\]", lines):
        with rehearsal(setup, ["receiver-interference"]) as sequencer:
            finding = sequencer.measure("receiver-interference", "ch9")
        assert {result.verdict for result in finding.results} == {"pass"}


def test_a_real_run_is_refused_until_the_last_placeholder_is_gone(tmp_path):
    files = write_starter(tmp_path)
    sources = Sources().with_defaults(tmp_path)
    for file in files:
        with pytest.raises(InputError, match=rf"(?s)made-up values.*{re.escape(file.name)}, line"):
            check_runnable(load_setup(sources))
        # The comments about placeholders stay.
        edit(
            file,
            lambda text, file=file: re.sub(
                r"(?m)^([^#\n].*)PLACEHOLDER" if file.suffix == ".toml" else r"()PLACEHOLDER", r"\1mine", text
            ),
        )
    assert "PLACEHOLDER" in (tmp_path / "dut.toml").read_text(encoding="utf-8")
    check_runnable(load_setup(sources))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_placeholder_is_found_however_the_file_was_saved(tmp_path, encoding):
    file = tmp_path / "dut.toml"
    file.write_bytes("# PLACEHOLDER\r\na = 1\r\nb = 2  # PLACEHOLDER\r\n".encode(encoding))
    assert placeholders_in([file]) == [f"{file}, line 3"]
    assert placeholders_in([], [file]) == [f"{file}, lines 1, 3"]


def test_no_address_points_at_a_network_host():
    addresses = [address for text in FILES.values() for address in re.findall(r'resource = "(.*?)"', text)]
    assert len(addresses) > 10
    assert all(re.fullmatch(r"(GPIB0::|ASRL)\d+::INSTR", address) for address in addresses)


def test_the_control_table_has_every_step():
    commands = tomllib.loads(FILES["dut.toml"])["control"]["commands"]
    states = {"off", "idle", "receive", "test", "test-low", "adaptive", "normal", "armed", "unanswered"}
    packets = {"packets-start", "packets-send", "packets-read"}
    assert set(commands) == states | packets | {"identify", "answered", "trigger", "power"}


@pytest.mark.parametrize("name", ["lab.toml", "tables"])
def test_it_writes_nothing_where_a_file_is_in_the_way(tmp_path, name):
    (tmp_path / name).write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match=name):
        write_starter(tmp_path)
    assert [(file.name, file.read_text(encoding="utf-8")) for file in tmp_path.iterdir()] == [(name, "mine")]
