import pytest

from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.options import Connection
from instruments.scpi import Scpi, number
from tests.instruments.scpi_bench import INSTR, Script

EMPTY = ("SYST:ERR?", '+0,"No error"')


def scpi(*steps):
    link = Script(*steps).context.bus.link("analyzer", Connection(resource=INSTR))
    link.open()
    return Scpi(link)


@pytest.mark.parametrize("empty", ['0,"No error"', '+0,"No error"', '+0.00000E+00, "No error"'])
def test_values_and_the_error_queue_come_in_one_message(empty):
    answers = scpi((":A?;*B?;:SYST:ERR?", f"1.0010E+03;ON;{empty}")).ask("A", "*B")
    assert (answers.integer("A"), answers.integer("*B")) == (1001, 1)


@pytest.mark.parametrize(
    ("error", "kind"),
    [('-113,"Undefined header;A"', BenchError), ('-2.22E+02,"Range"', UnsupportedError), ('-410,"Query"', LinkError)],
)
def test_a_queued_error_is_raised_by_its_kind(error, kind):
    with pytest.raises(BenchError, match=error.split('"')[1]) as caught:
        scpi((":A?;:SYST:ERR?", f"1;{error}"), EMPTY).ask("A")
    assert type(caught.value) is kind


def test_an_error_queue_that_never_empties_is_left():
    full = '-350,"Queue overflow"'
    with pytest.raises(LinkError, match="Queue overflow"):
        scpi((":A?;:SYST:ERR?", full), *[("SYST:ERR?", full)] * 29).ask("A")


@pytest.mark.parametrize("reply", ["1", '0,"No error"', '1;2;0,"No error"', '9.9e37;0,"No error"'])
def test_a_reply_of_the_wrong_shape_puts_the_link_out_of_step(reply):
    session = scpi((":A?;:SYST:ERR?", reply))
    with pytest.raises(LinkError):
        session.ask("A").number("A")
    assert not session.link.usable


def test_numbers_keep_whole_hertz():
    assert number(40_000_000_001.0) == "40000000001"
