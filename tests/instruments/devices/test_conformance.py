"""What every device driver must do, however its work is split between commands and the operator."""

from itertools import product

import pytest
from pytest import approx

from instruments.devices.script import STATES
from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.roles import Channel, Signal
from tests.instruments.devices.controls import CONTROLS, control, device, doing
from tests.instruments.stage import CH5, CH9, Stage

every_control = pytest.mark.parametrize("name", CONTROLS)
answering = pytest.mark.parametrize("name", ["example", "console", "talkative console", "uci", "nxp"])


@every_control
def test_any_state_follows_any_other(name):
    stage = device(name)
    assert stage.identity.simulated
    for pair in product(STATES, STATES):
        for state, channel in zip(pair, (CH9, CH5), strict=True):
            assert stage.driver.supports(state)
            stage.driver.enter(state, channel)
            assert doing(stage)[0] == state, pair
            assert state in ("off", "idle") or doing(stage)[1] == channel.name


@every_control
def test_a_trigger_comes_at_the_start_of_the_call(name):
    stage = device(name)
    times_s = []
    stage.world.device.trigger = lambda: times_s.append(stage.clock.now())
    for state in ("off", "armed"):
        stage.driver.enter(state, CH9)
    called_s = stage.clock.now()
    stage.driver.trigger()
    assert times_s == [approx(called_s, abs=0.03)]
    assert doing(stage) == ("armed", "nine")


@every_control
def test_unanswered_silences_the_companion_at_once_and_leaves_the_device_alone(name):
    stage = device(name)
    for state in ("off", "normal"):
        stage.driver.enter(state, CH9)
    changes, enter = [], stage.world.device.enter
    stage.world.device.enter = lambda *args: (changes.append((args[0], stage.clock.now())), enter(*args))
    stage.forget()
    called_s = stage.clock.now()
    assert stage.elapsed(stage.driver.enter, "unanswered", CH9) < 2.2
    assert changes == [("unanswered", approx(called_s, abs=0.03))]
    assert doing(stage) == ("unanswered", "nine")
    by_hand = [prompt.action for prompt in stage.prompts] == ["silence"]
    stage.forget()
    stage.driver.enter("normal", CH9)
    assert doing(stage) == ("normal", "nine")
    assert by_hand == ("revive" in [prompt.action for prompt in stage.prompts])


def test_a_companion_that_commands_silenced_is_told_to_answer_before_the_device_starts():
    stage = device("example", reply="OK")
    for state in ("normal", "unanswered", "normal"):
        stage.driver.enter(state, CH9)
    assert stage.sent() == ["COMPANION ANSWER", "NORMAL nine", "COMPANION SILENT", "COMPANION ANSWER", "NORMAL nine"]


def test_unanswered_needs_normal_operation():
    assert not device("uci", commands={}, by_hand=["unanswered"]).driver.supports("unanswered")


@pytest.mark.parametrize("name", ["example", "console", "uci"])
def test_the_state_changes_first_and_settles_afterwards(name):
    stage = device(name, settle_s=3)
    times_s, enter = [], stage.world.device.enter
    stage.world.device.enter = lambda *args: (times_s.append(stage.clock.now()), enter(*args))
    called_s = stage.clock.now()
    assert stage.elapsed(stage.driver.enter, "test", CH9) == approx(3, abs=0.02)
    assert times_s[-1] - called_s < 0.02


@every_control
@pytest.mark.parametrize("loss", [0, 0.3, 1])
def test_packets_are_counted_afresh_each_time(name, loss):
    stage = device(name, {"receiver": {"packet_error_rate": loss}})
    stage.driver.enter("off", CH5)
    for _ in range(2):
        # Three standard deviations of 1000 packets at 30 % are 43.
        assert stage.driver.receive_packets(1000, CH9) == approx(1000 * (1 - loss), abs=45 if loss == 0.3 else 0)
        assert doing(stage) == ("receive", "nine")


@every_control
@pytest.mark.parametrize("whole", [1000, 940, 880, 1])
def test_exactly_the_whole_packets_count(name, whole):
    stage = device(name)
    stage.world.device.receive_packets = lambda count: whole
    assert stage.driver.receive_packets(1000, CH9) == whole


@answering
def test_an_hour_of_unasked_ranging_results_is_passed_over(name):
    stage = device(name)
    stage.driver.enter("normal", CH9)
    for state in ("unanswered", "test"):
        stage.clock.sleep(3600)
        stage.driver.enter(state, CH9)
        assert doing(stage) == (state, "nine")


@every_control
def test_a_jammed_receiver_counts_nothing(name):
    stage = device(name)
    assert stage.driver.receive_packets(100, CH9) == 100
    stage.world.set_signal(Signal(CH9.centre_hz, -20))
    assert stage.driver.receive_packets(100, CH9) == 0


@every_control
@pytest.mark.parametrize("state", STATES)
def test_make_safe_switches_off_and_waits_for_nobody(name, state):
    stage = device(name)
    stage.driver.enter(state, CH9)
    stage.forget()
    assert stage.elapsed(stage.driver.make_safe) < 1
    assert doing(stage)[0] == "off"
    assert all(prompt.values["notice"] for prompt in stage.prompts)
    stage.driver.enter("test", CH5)
    assert doing(stage) == ("test", "five")


@every_control
@pytest.mark.parametrize("state", STATES)
def test_connecting_again_changes_nothing(name, state):
    stage = device(name)
    stage.driver.enter(state, CH9)
    stage.forget()
    assert stage.driver.connect() == stage.identity
    assert doing(stage)[0] == state and stage.prompts == []


@answering
@pytest.mark.parametrize("kind", ["stale-reply", "late-reply", "lost-reply", "dropped-link"])
def test_a_link_fault_at_any_message_never_gives_a_wrong_count_or_state(name, kind):
    def work(stage):
        stage.world.set_signal(None)
        assert stage.driver.receive_packets(50, CH9) == 50
        stage.world.set_signal(Signal(CH9.centre_hz, -20))
        assert stage.driver.receive_packets(50, CH9) == 0
        stage.driver.enter("test", CH5)
        assert doing(stage) == ("test", "five")

    for after in range(99):
        stage = device(name)
        stage.fault(kind, after=after)
        try:
            work(stage)
        except LinkError:
            work(stage.connect())
        if not stage.twin.faults.struck:
            break
    assert 5 < after < 98


@answering
@pytest.mark.parametrize("kind", ["late-reply", "dropped-link"])
def test_make_safe_works_after_a_broken_exchange(name, kind):
    stage = device(name)
    stage.driver.enter("test", CH9)
    stage.fault(kind)
    with pytest.raises(LinkError):
        stage.driver.trigger()
    stage.driver.make_safe()
    assert doing(stage)[0] == "off"


@answering
def test_a_dead_device_is_left_to_the_operator_in_bounded_time(name):
    stage = device(name)
    stage.driver.enter("test", CH9)
    stage.fault("silent")
    started_s = stage.clock.now()
    with pytest.raises(BenchError):
        stage.driver.make_safe()
    assert stage.clock.now() - started_s < 25
    assert [prompt.values["state"] for prompt in stage.prompts] == ["off"]


@pytest.mark.parametrize(
    ("name", "chatter"),
    [
        ("example", b"tick\n"),
        ("talkative console", b"tick\n"),
        ("uci", bytes.fromhex("62 00 00 01 00")),
        ("uci", bytes.fromhex("72 00 00 01 00")),
        ("uci", b"\xff"),
    ],
    ids=["no reply", "console", "notifications", "segments", "noise"],
)
def test_a_device_that_only_chatters_is_given_up_within_the_time_out(name, chatter):
    stage = device(name)
    stage.twin.respond = lambda message: None
    stage.twin.take = lambda patience_s: (stage.clock.sleep(0.05), chatter)[1] if patience_s >= 0.05 else None
    started_s = stage.clock.now()
    with pytest.raises(LinkError, match="the last that it sent in 5 s"):
        stage.driver.enter("test", CH9)
    assert stage.clock.now() - started_s == approx(5, abs=0.2)


@pytest.mark.parametrize(
    ("name", "keys", "setting"),
    [
        ("example", {}, ""),
        ("console", {}, "0x19"),
        ("talkative console", {"answers": {"power": "ch{channel} index {value}"}}, "ch9 index 0x19"),
        ("nxp", {}, "19"),
        ("uci", {"board": "qorvo", "commands": {}}, "ant0.ch9.ref_frame0.tx_power_index: 0x19191919"),
    ],
)
def test_the_power_setting_is_read_and_the_test_goes_on(name, keys, setting):
    stage = device(name, **keys)
    stage.driver.enter("test", CH9)
    assert stage.driver.read_power(CH9) == setting
    assert doing(stage) == ("test", "nine")


@pytest.mark.parametrize(("name", "query"), [("talkative console", "power?"), ("nxp", "2e 09")])
@pytest.mark.parametrize(("times", "setting"), [(1, "19"), (9, "not read")])
def test_a_power_query_that_fails_does_not_stop_the_test(name, query, times, setting):
    stage = device(name)
    stage.driver.enter("test", CH9)
    stage.fault("lost-reply", command=query, times=times)
    assert setting in stage.driver.read_power(CH9)
    assert doing(stage) == ("test", "nine")


def test_an_nxp_board_that_lost_its_power_unnoticed_is_started_again():
    stage = device("nxp and operator")
    for state in ("off", "idle"):
        stage.world.device.enter(state)
    stage.connect().driver.enter("test", CH9)
    assert doing(stage) == ("test", "nine")


@answering
def test_a_reply_that_a_dead_run_left_is_skipped(name):
    stage = Stage("device", control(name))
    stage.fault("left-over-reply")
    assert stage.connect().identity.simulated
    assert stage.driver.receive_packets(10, CH9) == 10


@pytest.mark.parametrize(("driver", "commands"), [("commands", {"test": "TX {channel}"}), ("uci", {})])
def test_what_the_file_does_not_give_is_unsupported_and_sends_nothing(driver, commands):
    stage = Stage("device", control("", driver=driver, commands=commands)).connect()
    for state in ("off", "test-low", "adaptive", "normal", "armed", "unanswered"):
        assert not stage.driver.supports(state)
        with pytest.raises(UnsupportedError, match=f"{state}.*by_hand"):
            stage.driver.enter(state, CH9)
    with pytest.raises(UnsupportedError, match="trigger"):
        stage.driver.trigger()
    with pytest.raises(UnsupportedError, match="packets"):
        stage.driver.receive_packets(10, CH9)
    with pytest.raises(UnsupportedError, match=r"channel.*'free'"):
        stage.driver.enter("test", Channel("free", 7e9, 6e8))
    assert stage.sent() == [] and stage.prompts == []


@pytest.mark.parametrize(
    ("driver", "commands", "own"),
    [
        ("commands", {"test": "TX {channel}"}, {"test": "TX {channel} HPRF"}),
        ("uci", {}, {"configure": "21 03 00 08 {handle} 01 1F 01 01"}),
    ],
)
def test_two_modes_on_one_channel_need_commands_that_tell_them_apart(driver, commands, own):
    fast = Channel("fast", CH9.centre_hz, CH9.bandwidth_hz, 9)
    alike = Stage("device", control("", driver=driver, commands=commands), channels=(CH9, fast)).connect()
    alike.driver.enter("test", CH9)
    with pytest.raises(UnsupportedError, match="same commands for the modes 'nine' and 'fast'"):
        alike.driver.enter("test", fast)
    options = control("", driver=driver, commands=commands, modes={"fast": own})
    apart = Stage("device", options, channels=(CH9, fast)).connect()
    for channel in (CH9, fast, CH9):
        apart.driver.enter("test", channel)
        assert doing(apart) == ("test", channel.name)


def test_the_operator_is_not_asked_twice_except_to_start_afresh():
    stage = device("manual")
    steps = [("off", CH5), ("off", CH9), ("test", CH5), ("test", CH5), ("test", CH9), *[("adaptive", CH9)] * 2]
    for state, channel in steps:
        stage.driver.enter(state, channel)
    assert [prompt.values["state"] for prompt in stage.prompts] == ["off", "test", "test", "adaptive", "adaptive"]
