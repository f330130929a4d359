"""The served simulator, reached through pyvisa-py over real loopback sockets."""

import socket
import subprocess
import sys

import numpy as np
import pytest

from instruments import registry
from instruments.errors import BenchError, LinkError
from instruments.options import AnalyzerOptions, DeviceOptions, GeneratorOptions
from instruments.roles import Channel, Prompt, Signal
from instruments.sim.control import RemoteSimulator
from instruments.sim.faults import Fault
from instruments.sim.scene import Scene
from instruments.sim.server import Server
from instruments.sim.spec import DeviceSpec, ModeSpec, PathSpec, RigSpec
from instruments.sim.twins.positioners import example_options
from instruments.transport import Bus, open_manager
from tests.instruments.scpi_bench import INSTR, SWEEP, acquire, sweep

CHANNEL = Channel("ch9", 7987.2e6, 499.2e6, 9)
DEVICE = DeviceSpec(modes=(ModeSpec(channel=CHANNEL, mean_psd_dbm_per_mhz=-43.0),))
UCI, BY_HAND = DeviceOptions(driver="uci", resource="ASRL3::INSTR"), DeviceOptions(driver="manual")


class Served:
    def __init__(self, analyzer="rs", positioner=None, faults=(), timeout_s=5.0, scene=None):
        rig = RigSpec(
            analyzer=AnalyzerOptions(driver=analyzer, resource=INSTR, timeout_s=timeout_s),
            generator=GeneratorOptions(driver="rs", resource="GPIB0::28::INSTR"),
            positioner=positioner and example_options(positioner),
            paths=(PathSpec(name="cable", kind="conducted"),),
        )
        self.server = Server(rig, Scene(fault=tuple(Fault(**fault) for fault in faults), **scene or {}))
        self.server.start()
        self.world, self.drivers = self.server.simulator.world, []
        self.remote = RemoteSimulator(open_manager("@py"), self.server.control_resource)

    def connect(self, role, options=None):
        bus = Bus(self.remote.clock, open_manager("@py"), lambda *_: None)
        context = registry.Context(bus, self.remote.clock, self.remote.operator)
        self.drivers.append(registry.create(role, options or getattr(self.server.rig, role), context))
        self.drivers[-1].connect()
        return self.drivers[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in (*self.drivers, self.remote, self.server):
            each.close()


@pytest.mark.parametrize("driver", ["rs", "keysight"])
def test_it_serves_run_after_run_in_virtual_time(driver):
    with Served(driver) as served:
        for _ in range(2):
            resource = served.remote.declare(DEVICE, UCI)
            device = served.connect("device", UCI.model_copy(update={"resource": resource}))
            analyzer = served.connect("analyzer")
            analyzer.configure(sweep(points=100001, sweep_time_s=100.0))
            assert acquire(analyzer).level_dbm.max() < -80
            device.enter("test", CHANNEL)
            before_s = served.remote.now()
            assert acquire(analyzer).level_dbm.max() == pytest.approx(-43.0, abs=0.3)
            assert served.remote.now() - before_s == pytest.approx(100.04, abs=0.01)


def test_it_serves_frames_a_slow_analyzer_and_a_pad():
    scene = {"emission": {"mean_psd_dbm_per_mhz": -43}, "frame": {}, "analyzer": {"dead_time_s": 1}}
    with Served(scene=scene) as served:
        served.remote.declare(DEVICE, BY_HAND)
        served.remote.ask(Prompt("device", "", {"state": "test", "mode": "ch9"}))
        analyzer = served.connect("analyzer")
        analyzer.configure(sweep(start_hz=CHANNEL.centre_hz, stop_hz=CHANNEL.centre_hz, points=101, sweep_time_s=0.101))
        for loss_db in (10, 0):
            served.remote.ask(Prompt("pad", "", {"path": "cable", "loss_db": loss_db}))
            before_s = served.remote.now()
            assert acquire(analyzer).level_dbm.max() == pytest.approx(-43 - loss_db, abs=0.1)
            assert served.remote.now() - before_s == pytest.approx(1.11, abs=0.05)


@pytest.mark.parametrize("driver", ["ets-2090", "emcenter", "maturo", "innco"])
def test_every_address_of_a_positioner_is_served(driver):
    with Served(positioner=driver) as served:
        assert all("::127.0.0.1::" in resource for resource in served.server.simulator.twins)
        positioner = served.connect("positioner")
        positioner.start({"azimuth": 90.0})
        positioner.wait()
        positioner.polarise("horizontal")
        assert served.world.axes["azimuth"].position() == pytest.approx(90.0, abs=0.2)
        assert served.world.polarisation == "horizontal"

        served.server.simulator.faults["positioner"].add(Fault(instrument="positioner", kind="stall", after=5))
        with pytest.raises(BenchError, match="azimuth"):
            positioner.start({"azimuth": 200.0})
            positioner.wait()


def test_a_command_takes_effect_before_the_time_is_told():
    with Served() as served:
        generator = served.connect("generator")
        generator.prepare(Signal(3e9, -40.0))
        switched = []
        served.world.set_signal = lambda signal: switched.append(served.world.clock.now())
        assert [generator.output(on) for on in (True, False) * 100] == switched


def test_the_operator_is_served_too():
    with Served() as served:
        assert served.remote.declare(DEVICE, BY_HAND) == ""
        served.connect("device", BY_HAND).enter("test", CHANNEL)
        assert served.world.device.state == "test"
        with pytest.raises(BenchError, match="'nowhere'"):
            served.remote.ask(Prompt("path", "Connect it.", {"path": "nowhere"}))
        with pytest.raises(BenchError, match="cannot imitate"):
            served.remote.declare(DEVICE, DeviceOptions(driver="ours"))


@pytest.mark.parametrize("kind", ["late-reply", "stale-reply", "dropped-link", "truncated-block"])
def test_a_link_fault_is_an_error_that_reconnecting_cures(kind):
    faults = [{"instrument": "analyzer", "kind": kind, "command": "TRAC:DATA?"}]
    with Served(faults=[*faults, {"instrument": "analyzer", "kind": "busy", "times": 2}], timeout_s=0.5) as served:
        counter = iter(range(1, 9))
        served.world.sweep = lambda settings, *_: (np.full(settings.points, -34.5 - next(counter), np.float32), False)
        analyzer = served.connect("analyzer")
        analyzer.configure(SWEEP)
        with pytest.raises(LinkError):
            acquire(analyzer)
        analyzer.connect()
        analyzer.configure(SWEEP)
        assert set(acquire(analyzer).level_dbm) == {-36.5}


KILLED = """
import socket, sys
analyzer, control = (socket.create_connection(("127.0.0.1", int(port))) for port in sys.argv[1:])
analyzer.sendall(b"INIT:CONT OFF;:SWE:POIN 20001;TIME 400;:INIT;*IDN?\\n")
analyzer.recv(1)
analyzer.sendall(b"*OPC?\\nTRAC? TRACE1\\nFREQ:ST")
control.sendall(b'rubbish\\n[1, "sle')
print(flush=True)
input()
"""


def test_it_outlives_a_client_killed_in_mid_sweep():
    with Served() as served:
        resources = (served.server.rig.analyzer.resource, served.server.control_resource)
        command = [sys.executable, "-c", KILLED, *(resource.split("::")[2] for resource in resources)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
            assert client.stdout.readline()
            client.kill()
        served.remote.close()
        served.remote = RemoteSimulator(open_manager("@py"), served.server.control_resource)
        served.remote.declare(DEVICE, BY_HAND)
        analyzer = served.connect("analyzer")
        analyzer.configure(SWEEP)
        assert len(acquire(analyzer).level_dbm) == 1001


def test_the_clock_works_after_an_interrupted_request():
    with Served() as served:
        served.remote._port.write(b'[0, "now"]\n')
        served.remote.sleep(7.0)
        assert served.remote.now() == 7.0


def test_sockets_do_not_wait_to_fill_a_packet():
    with Served() as served:
        resource = served.remote._port._resource
        assert resource.visalib.sessions[resource.session].interface.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_a_server_that_has_gone():
    with Served() as served:
        analyzer = served.connect("analyzer")
        served.server.close()
        with pytest.raises(LinkError, match="analyzer"):
            analyzer.configure(SWEEP)
        with pytest.raises(BenchError, match="Is serve-sim still running"):
            served.remote.now()
