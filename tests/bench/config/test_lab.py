import re
from datetime import date
from pathlib import Path

import pytest
from PIL import Image

from bench.config.lab import load_lab
from bench.errors import InputError
from bench.regulation import load_parameters
from reports.model import Lab, Photo


def budget(head="", value=2, rest='distribution = "normal"\nk = 2'):
    return f'[[budget]]\n{head}\n[[budget.contribution]]\nname = "All"\nvalue = {value}\n{rest}\n'


@pytest.fixture
def load(tmp_path):
    def load(text, *files):
        for name in files:
            (tmp_path / name).parent.mkdir(exist_ok=True)
            Image.new("RGB", (2, 2)).save(tmp_path / name)
        (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
        return load_lab(tmp_path / "lab.toml")

    return load


def test_no_file_states_nothing():
    lab = load_lab(None)
    assert (lab.record({}), lab.files(Path()), lab.parameters) == (Lab(), {}, {})
    assert (lab.decision().name, lab.decision().budgets) == ("simple acceptance", ())
    assert not lab.accepts_expired("")


def test_the_record(load, tmp_path):
    lab = load(
        """
        [lab]
        name = "Example Lab"
        logo = "logo.PNG"
        [job]
        customer = "Example"
        received = "31.03.2026"
        [ambient]
        temperature_c = 0
        supply = "12 V"
        [[deviation]]
        text = "Checked against the power meter."
        accepts_expired = "Analyzer"
        [[deviation]]
        text = "Measured at 1 m."
        [[photo]]
        file = 'photos\\front.jpg'
        caption = "Front"
        """,
        "logo.PNG",
        "photos/front.jpg",
    )
    assert lab.files(tmp_path) == {
        "logo.PNG": tmp_path / "logo.PNG",
        "photos\\front.jpg": tmp_path / "photos/front.jpg",
    }
    assert lab.record({"logo.PNG": "inputs/a.png", "photos\\front.jpg": "inputs/b.jpg"}) == Lab(
        name="Example Lab",
        logo="inputs/a.png",
        customer="Example",
        received=date(2026, 3, 31),
        ambient={"Temperature": "0 °C", "Supply": "12 V"},
        deviations=("Expired calibration of Analyzer: Checked against the power meter.", "Measured at 1 m."),
        photos=(Photo(file="inputs/b.jpg", caption="Front"),),
    )
    assert lab.accepts_expired("analyzer") and lab.accepts_expired("FSW26", "analyzer")
    assert not lab.accepts_expired("generator", "", "analyzer cable")


def test_a_path_takes_its_own_budget_before_the_general_one(load):
    lab = load('[Decision]\nrule = "Guard-Band"\n' + budget('path = "horn"\nquantities = ["peak"]', 4) + budget())
    lab.check_budgets(["horn", "cable"])
    assert [
        lab.decision().decide(-10, 0, "<=", quantity=quantity, path=path, radiated=True).uncertainty
        for path, quantity in (("horn", "peak"), ("horn", "mean"), ("cable", "peak"))
    ] == [4, 2, 2]


def test_budgets_are_checked_against_the_bench(load):
    horn = budget('path = "horn"\nquantities = ["mean", "peak"]')
    load(horn).check_budgets(["horn", "cable"])
    with pytest.raises(InputError, match=r"lab.toml, line 2.*no RF path 'horn'.*horn-3m"):
        load(horn).check_budgets(["horn-3m"])
    lab = load('[decision]\nrule = "etsi"\n' + horn)
    lab.check_budgets(["horn"], ("mean", "peak"))
    with pytest.raises(InputError, match="budget for total on RF path 'horn'"):
        lab.check_budgets(["horn"])
    with pytest.raises(InputError, match="budget for mean, peak on RF path 'cable'"):
        lab.check_budgets(["horn", "cable"], ("mean", "peak"))


def test_parameters(load):
    lab = load('[parameters."ldc.max-on"]\nsource = "Table 6"\nvalue = 4\n[parameters."tpc.min-range"]\nsource = "4.7"')
    entries = load_parameters(lab.parameters).entries
    assert [(entries[key].value, entries[key].status) for key in ("ldc.max-on", "tpc.min-range")] == [
        (4, "replaced"),
        (12, "lab-confirmed"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[lab]\nadress = "x"', 'line 2.*Did you mean "address"'),
        ('[lab]\nlogo = "missing.png"', "line 2.*cannot read.*missing.png"),
        ('[lab]\ntemplate = "."', "line 2.*cannot read"),
        ('[[photo]]\nfile = "lab.toml"', "line 2.*cannot be read as a picture"),
        ("[ambient]\nhumidity_percent = 140", "at most 100"),
        ('[[deviation]]\ntext = " "\naccepts_expired = "analyzer"', "must not be empty"),
        ('[decision]\nrule = "guardband"', 'Did you mean "guard-band"'),
        ("[decision]\nguard_band_factor = 2", "has no effect"),
        ('[decision]\nrule = "guard-band"\nguard_band_factor = -1', "above 0"),
        (budget(rest='distribution = "normal"'), "needs its k"),
        (budget(rest='distribution = "rectangular"\nk = 2'), "normal distribution only"),
        (budget(value=-1), "at least 0"),
        (budget(value=0), "all zero"),
        ("[[budget]]", "contribution: is missing"),
        (budget('quantities = ["mean", "time"]'), "budget of their own"),
        (budget() + budget('quantities = ["peak"]'), "line 8.*second budget for peak"),
        ('[parameters."ldc.max-on"]\nvalue = 4', "source: is missing"),
        ('[parameters."ldc.max-on"]\nsource = " "', "name the document"),
        ('\n[parameters."ldc.max_on"]\nsource = "x"', "line 2.*Did you mean 'ldc.max-on'"),
        ('[parameters."ldc.max-on"]\nsource = "x"\nvalue = -4', "above 0 ms"),
        ('[parameters."ldc.max-on"]\nsource = "x"\nvalue = nan', "finite"),
        ('[parameters."ldc.max-on"]\nsource = "x"\nvalue = [4]', "finite number, text"),
        ('[parameters."ldc.max-on"]\nsource = "x"\n[parameters."LDC.max-on"]\nsource = "y"', "twice"),
        ('[parameters.ldc.max-on]\nsource = "x"', "double quotes"),
        ('[parameters]\n"ldc.max-on" = 4', "table of keys"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=rf"lab\.toml.*{message}"):
        load(text)


def test_the_examples_in_the_manual_load(load):
    docs = Path(__file__).parents[3] / "docs"
    pages = "".join((docs / name).read_text(encoding="utf-8") for name in ("lab-file.md", "regulation.md"))
    lab = load("\n".join(re.findall(r"```toml\n(.*?)```", pages, re.DOTALL)), "logo.png", "photos/setup.jpg")
    assert lab.decision().budgets[0].expanded == pytest.approx(3.24, abs=0.005)
    assert len(lab.parameters) == 2
