import pytest

from instruments import registry
from instruments.errors import BenchError, LinkError
from instruments.options import Route, SwitchOptions
from tests.instruments.scpi_bench import INSTR, SOCKET, Bench, Script

ROUTES = {
    "horn": Route(commands=("OPEN ALL", "CLOS (@1)"), query="CLOS? (@1)", expect="1"),
    "cable": Route(commands=("OPEN ALL", "CLOS (@2)")),
    "near": Route(prompt="Move the horn to 1 m."),
    "far": Route(commands=("CLOS (@3)",), prompt="Move the horn to 3 m."),
}


def connected(driver="commands", resource=INSTR):
    bench = Bench("switch", SwitchOptions(driver=driver, resource=resource), ROUTES)
    bench.driver.connect()
    bench.sent()
    return bench


def scripted(routes, *steps):
    script = Script(*steps, resource=SOCKET)
    return registry.create("switch", SwitchOptions(resource=SOCKET), script.context, routes=routes)


@pytest.mark.parametrize(("driver", "resource"), [("commands", INSTR), ("commands", SOCKET), ("manual", "")])
def test_every_switch_driver_connects_the_path_once(driver, resource):
    bench = connected(driver, resource)
    for first in ROUTES:
        for second in ROUTES:
            for path in (first, second):
                bench.driver.select(path)
                assert bench.world.path == path
    bench.sent()
    bench.driver.select("far")
    assert bench.sent() == []
    with pytest.raises(BenchError, match="no path 'hron'"):
        bench.driver.select("hron")
    bench.driver.make_safe()
    bench.driver.close()


def test_transcript():
    bench = connected()
    bench.driver.select("horn")
    assert bench.sent() == ["OPEN ALL", "CLOS (@1)", "*OPC?", "*ESR?", "CLOS? (@1)"]


def test_reconnecting_repeats_the_commands_but_not_the_prompt():
    bench = connected()
    bench.driver.select("far")
    assert "operator: Move the horn to 3 m." in bench.sent()
    bench.driver.connect()
    bench.driver.select("far")
    assert bench.sent() == ["*IDN?", "*ESR?", "CLOS (@3)", "*OPC?", "*ESR?"]


@pytest.mark.parametrize("kind", ["dropped-link", "lost-reply", "late-reply"])
def test_a_selection_that_is_not_confirmed_is_an_error(kind):
    bench = connected(resource=SOCKET)
    bench.inject(kind)
    with pytest.raises(LinkError):
        bench.driver.select("cable")
    bench.driver.connect()
    bench.driver.select("cable")
    assert bench.world.path == "cable"


def test_a_refused_command():
    steps = ("*IDN?", "Example,S,1,2"), ("*ESR?", "128"), "CLSO 1", ("*OPC?", "1"), ("*ESR?", "+32")
    switch = scripted({"a": Route(commands=("CLSO 1",))}, *steps)
    switch.connect()
    with pytest.raises(BenchError, match="refused a command of the path 'a'"):
        switch.select("a")


def test_a_switch_that_is_not_scpi_is_confirmed_by_its_query():
    routes = {name: Route(commands=(f"SET={port}",), query="PORT?", expect=port) for name, port in ("a1", "b2")}
    switch = scripted(routes, ("*IDN?", "0"), ("SET=1", "OK"), ("PORT?", "1"), ("SET=2", "OK"), ("PORT?", "1"))
    switch.connect()
    switch.select("a")
    with pytest.raises(LinkError, match="should be '2'"):
        switch.select("b")


def test_a_switch_that_nothing_can_confirm_is_refused():
    with pytest.raises(LinkError, match="give the path 'a' a `query`"):
        scripted({"a": Route(commands=("SET=1",))}, "*IDN?").connect()
