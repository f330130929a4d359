"""The scene's frame table, with the left-out keys filled in."""

from instruments.roles import Channel
from instruments.sim.conduct import PREAMBLE_CODES, FrameFormat
from instruments.sim.hrp.chips import CHIP_HZ, Layout
from instruments.sim.hrp.waveform import waveform_of
from instruments.sim.spec import ModeSpec
from instruments.sim.world.spectrum import Modulation
from instruments.sim.world.units import MHZ, stated

# These three are for a channel of 499.2 MHz, and grow with a wider one.
WIDTH_MHZ = 530.0
SIDE_LOBE_OFFSET_MHZ = 520.0
SIDE_LOBE_WIDTH_MHZ = 200.0
SIDE_LOBE_DB = -45.0
# Enough to stand over the ripple, so that the highest mean is where the peak is highest too.
CARRIER_LEAK_DB = -5.0
# The channels whose skirts have room inside the 6 to 8.5 GHz band.
ROOMY_CHANNELS = (5, 6, 8, 9)


def modulation(frame: FrameFormat, channel: Channel, seed: int) -> Modulation:
    prf = frame.prf or "bprf"
    layout = Layout(
        prf=prf,
        preamble_code=stated(frame.preamble_code, PREAMBLE_CODES[prf][0]),
        preamble_symbols=stated(frame.preamble_symbols, 64),
        sfd=stated(frame.sfd, 2),
        sts_segments=stated(frame.sts_segments, 1),
        sts_length=stated(frame.sts_length, 64),
        payload_octets=stated(frame.payload_octets, 30),
        data_rate_mbps=stated(frame.data_rate_mbps, 6.81),
        seed=seed,
    )
    wider = channel.bandwidth_hz / CHIP_HZ
    return Modulation(
        waveform_of(layout),
        side_lobe_db=stated(frame.side_lobe_db, SIDE_LOBE_DB),
        side_lobe_offset_hz=stated(frame.side_lobe_offset_mhz, SIDE_LOBE_OFFSET_MHZ * wider) * MHZ,
        side_lobe_width_hz=stated(frame.side_lobe_width_mhz, SIDE_LOBE_WIDTH_MHZ * wider) * MHZ,
        leak=10 ** (stated(frame.carrier_leak_db, CARRIER_LEAK_DB) / 10),
    )


def bandwidth_hz(mode: ModeSpec) -> float:
    """A real pulse is a little wider than its channel. Elsewhere the mode's levels comply only at its own width."""
    roomy = mode.channel.number in ROOMY_CHANNELS
    return mode.bandwidth_hz or mode.channel.bandwidth_hz * (WIDTH_MHZ * MHZ / CHIP_HZ if roomy else 1.0)
