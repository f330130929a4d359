"""Each dialect byte for byte, against replies written from the manuals and not by the twins."""

from itertools import pairwise

from instruments.options import PositionerOptions
from tests.instruments.stage import Stage, Transcript

GPIB, SOCKET = "GPIB0::8::INSTR", "TCPIP::127.0.0.1::200::SOCKET"


def play(driver, resource, command_end, reply_end, script, /, **height):
    """A mast goes from 100 to 150 cm, and its antenna from vertical to horizontal."""
    pairs = [line.strip().partition(" -> ")[::2] for line in script.strip().splitlines()]
    pairs = [((sent + command_end).encode(), reply and (reply + reply_end).encode()) for sent, reply in pairs]
    options = PositionerOptions(
        driver=driver,
        resource=resource,
        azimuth={"low": 0, "high": 360, "by_hand": True},
        height={"low": 1, "high": 4, **height},
    )
    stage = Stage("positioner", options, twins=lambda clock: {resource: Transcript(clock, pairs)}).connect()
    stage.driver.start({"height": 1.5})
    assert not stage.driver.arrived()
    stage.clock.sleep(5)
    assert stage.driver.arrived()
    stage.driver.polarise("horizontal")
    stage.driver.close()
    stage.twin.assert_played()
    assert not stage.identity.simulated
    return stage


def test_ets_2090():
    script = """
        *IDN? -> EMCO,2090-TWR,0,REV 3.12
        ERR? -> 0
        *ESR? -> 128
        N2
        *ESR? -> 0
        CP? -> 100.0
        *OPC? -> 1
        CP? -> 100.0
        *OPC? -> 1
        CP? -> 100.0
        SK 150.0
        *ESR? -> 0
        *OPC? -> 0
        CP? -> 100.1
        *OPC? -> 1
        CP? -> 1.500E+02
        P? -> 0
        PH
        *ESR? -> 0
        P? -> 1
        P? -> 1
    """
    assert play("ets-2090", GPIB, "\n", "\n", script, resource=GPIB).identity.model == "2090-TWR"


def test_emcenter():
    script = """
        *IDN? -> ETS-Lindgren EMCenter version 4.3.03
        2A*IDN? -> ETS-Lindgren, EMControl 7006-001, 1.5.0
        2AERR? -> 0
        2ADIR? -> 0
        2ACP? -> 100.00 CM
        2ADIR? -> 0
        2ACP? -> 100.00 CM
        2ASK 150.0 -> OK
        2ADIR? -> 0
        2ACP? -> 100.02 CM
        2ADIR? -> 0
        2ACP? -> 149.98 CM
        2AP? -> 0
        2APH -> OK
        2AP? -> 1
        2AP? -> 1
    """
    assert play("emcenter", SOCKET, "\r", "\r\n", script, address="2a").identity.firmware == "4.3.03"


def test_maturo_over_the_network():
    script = """
        *IDN? -> Maturo,NCD_266
        LD 0 DV
        BU ->     0
        RP -> 100.00
        BU ->     0
        RP -> 100.00
        BU ->     0
        RP -> 100.00
        LD 150 CM NP GO
        BU ->     0
        BU ->     1
        RP -> 100.10
        BU ->     0
        RP -> 150.00
        P? ->     1
        PH
        BU ->     1
        P? ->     0
        P? ->     0
    """
    stage = play("maturo", SOCKET, "\n", "\0", script)
    assert stage.identity.model == "NCD_266"
    pauses_s = [later - earlier for earlier, later in pairwise(stage.twin.times_s)]
    assert min(pauses_s[setting] for setting in (1, 8, 15)) >= 0.1


def test_innco():
    script = """
        *IDN? -> inncoCO3000/1234/1.02.62
        *OPT? -> MA1,DT1,0,0,0,0,0,0,0,0,0,0,0,0,0,0
        LD MA1 DV -> 0
        BU -> 0
        STATUS MA1 ? -> MA1, 0, 100.0 CM, PV
        BU -> 0
        STATUS MA1 ? -> MA1, 0, 100.0 CM, PV
        LD 150.0 CM NP -> 1
        GO -> 1
        BU -> 1
        STATUS MA1 ? -> MA1, 1, 100.1 CM, PV
        BU -> 0
        STATUS MA1 ? -> MA1, 0, 150.0 CM, PV
        STATUS MA1 ? -> MA1, 0, 150.0 CM, PV
        PH -> 1
        STATUS MA1 ? -> MA1, 1, 150.0 CM, P-
        STATUS MA1 ? -> MA1, 0, 150.0 CM, PH
        STATUS MA1 ? -> MA1, 0, 150.0 CM, PH
        LO -> 1
    """
    assert play("innco", SOCKET, "\n", "\n", script).identity.serial == "1234"
