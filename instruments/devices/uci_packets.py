"""The packets of a FiRa receiver test: what they hold, and how many of them a chip's counters show to be whole."""

import binascii
import struct

RESULT_BYTES = 13 * 4
BPRF_PSDU_BYTES = 127


def psdu_of(size: int) -> bytes:
    """Byte n is 73 n + 41 modulo 256, and the last two are the checksum, which a chip in test mode may not add."""
    body = bytes((73 * index + 41) % 256 for index in range(size - 2))
    # That of IEEE 802.15.4 is the library's CRC with the bits of every byte in the other order.
    return body + _mirrored(binascii.crc_hqx(_mirrored(body), 0).to_bytes(2, "big"))


def whole_packets(counters: bytes, board: str | None) -> int:
    """In Qorvo's stack, each frame that ends with another payload than the test's raises a bit error.

    A bad checksum raises a decode error as well, as may a packet that breaks off. Where the counters do not fit that,
    or the chip is another maker's, each error is taken to be another packet, and one that ended.
    """
    found, phr_decode, phr_bit, psdu_decode, psdu_bit, _, ended = struct.unpack_from("<7I", counters, 6 * 4)
    begun = found - phr_decode - phr_bit
    # Of a chip that is not named, only equal counters suggest that stack.
    fits = {"qorvo": psdu_decode - psdu_bit <= begun - ended, None: psdu_decode == psdu_bit and ended <= begun}
    return int(max(0, min(begun, ended) - psdu_bit - (0 if fits.get(board) else psdu_decode)))


def _mirrored(data: bytes) -> bytes:
    return bytes(int(f"{byte:08b}"[::-1], 2) for byte in data)
