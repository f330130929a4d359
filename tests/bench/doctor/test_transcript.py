"""The report for the project holds what the instruments said, and nothing of the customer's."""

import re

import pytest
from typer.testing import CliRunner

from bench.cli.main import app
from bench.config.setup import load_setup
from bench.config.sources import Sources
from bench.doctor import diagnose as doctor
from bench.doctor.transcript import Transcript
from bench.errors import InputError
from instruments.devices.commands import EXAMPLE_COMMANDS
from tests.bench.benches import ANALYZER, SHORT, generator, path
from tests.support import parameters, write

# Everything that is the customer's or the lab's holds "qz".
DEVICE = (
    'name = "qzName"\nmanufacturer = "qzMaker"\nmodel = "qzModel"\nserial = "qzSerial"\nfirmware = "qzFirmware"\n'
    'category = "generic"\nantenna_gain_dbi = 3\n[[mode]]\nname = "qz"\nchannel = 9\nantenna = "qzAntenna"\n'
    '[control]\nresource = "TCPIP0::qzdevice.invalid::5025::SOCKET"\nreply = "qzOK"\n[control.commands]\n'
) + "".join(f'{key} = "qz{line}"\n' for key, line in EXAMPLE_COMMANDS.items())
LAB = '[lab]\nname = "qzLab"\n[job]\ncustomer = "qzCustomer"\noperator = "qzOperator"\n' + SHORT
BENCH = (
    'name = "qzBench"\n'
    + ANALYZER.replace("GPIB0::20::INSTR", "TCPIP0::qzhost.invalid::hislip0::INSTR")
    + generator("qzPath")
    + '[switch]\nresource = "GPIB0::7::INSTR"\n'
    + path("qzPath", 7000, 11000, 'cable_loss = 2\nselect = { commands = ["ROUT:CLOS (@1)"], prompt = "qzPrompt" }')
)


def fault(role, kind, command=""):
    return f'[[fault]]\ninstrument = "{role}"\nkind = "{kind}"\ncommand = "{command}"\ntimes = 99\n'


@pytest.fixture
def report(tmp_path, monkeypatch):
    (folder := tmp_path / "qzUser").mkdir()
    monkeypatch.chdir(folder)

    def made(*options, scene="", dut=DEVICE):
        files = write(folder, bench=BENCH, dut=dut, lab=LAB + parameters({"spectrum.lowest": 7000}), scene=scene)
        done = CliRunner().invoke(app, ["doctor", "--scene", str(files["scene"]), "--report", "report.txt", *options])
        text = (folder / "report.txt").read_text(encoding="utf-8")
        assert re.findall(".*qz.*", text, re.IGNORECASE) == []
        return done, text

    return made


def test_it_holds_versions_identities_and_traffic_but_no_trace(report):
    done, text = report("--transmit")
    assert done.exit_code == 0 and "It took these steps" in done.stdout
    for line in (
        r"^pyvisa \d",
        r"^Python 3",
        "driver rs, TCPIP HISLIP INSTR",
        r"analyzer +> \*IDN\?",
        r"ROUT:CLOS \(@1\)",
    ):
        assert re.search(line, text, re.MULTILINE), line
    assert re.search(r"generator +< Rohde&Schwarz,SMA100B", text)
    assert set(re.findall(r"TRAC:DATA\? TRACE1\n.*< (\w+ of) ", text)) == {"block of"}


@pytest.mark.parametrize(
    ("scene", "options", "line"),
    [
        (
            fault("analyzer", "silent", "SWE:POIN"),
            ["--quick"],
            "problem +analyzer +The analyzer at <address> failed at",
        ),
        (fault("generator", "queued-error", "SOUR:POW"), ["--quick"], r"generator +< .*-\d+,"),
        (fault("analyzer", "busy") + fault("device", "silent"), [], "not identified"),
        (fault("switch", "silent", "CLOS"), ["--check-path", "qzPath"], r"\[Ended by\]\nLinkError: The switch"),
    ],
    ids=["silent", "refusing", "not there", "in a path check"],
)
def test_it_is_written_when_an_instrument_fails(report, scene, options, line):
    done, text = report(*options, scene=scene)
    assert done.exit_code != 0
    assert re.search(line, text)


def test_it_is_written_after_bad_input_and_after_a_breakdown(report, monkeypatch):
    done, text = report(dut=DEVICE.replace("generic", "qzCategory"))
    assert isinstance(done.exception, InputError) and "[Software]" in text
    monkeypatch.setattr(doctor, "rehearse", lambda setup, *others: {}[setup.device.name])
    text = report()[1]
    assert "KeyError\n" in text and "bench.doctor.diagnose, line" in text and "> *IDN?" in text


@pytest.mark.parametrize(
    ("left_over", "kept"),
    [
        (r"-256,'File name not found;D:\Jobs\qz Other\a.dfl'", "-256,'File name not found;<path>'"),
        ("cannot open /home/qz/lib/visa.so now", "cannot open <path> now"),
        ("-71.25,-70.5,-69.75,-71,-70,-68.5,-7.0E+01,-72.5,-71", "<data>"),
        (r"'#3404\xc2\x8f\x10'", "<data>"),
        ("higher on: qzPath. ROUT:PATH QZPATH; SEL qz", "higher on: <name>. ROUT:PATH <name>; SEL <name>"),
        ("qzCustomer's limit line", "<name>'s limit line"),
        ("Rohde&Schwarz,FSW-43,1331.5003K43/101234,5.10.2.1", "Rohde&Schwarz,FSW-43,1331.5003K43/101234,5.10.2.1"),
    ],
)
def test_what_an_instrument_has_left_from_earlier_use_is_taken_out(tmp_path, left_over, kept):
    transcript = Transcript(load_setup(Sources(**write(tmp_path, bench=BENCH, dut=DEVICE, lab=LAB), sim=True)))
    transcript.log(0.0, "analyzer", "<", left_over)
    assert transcript.text().endswith(f"< {kept}\n")


def test_it_replaces_no_other_file(tmp_path):
    files = write(tmp_path, bench=BENCH)
    done = CliRunner().invoke(app, ["doctor", "--sim", "--report", str(files["bench"])])
    assert "is no report" in str(done.exception) and files["bench"].read_text(encoding="utf-8") == BENCH
