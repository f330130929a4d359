import pytest

from bench.errors import InputError
from bench.exported import ahead
from bench.rf.traces import ReadOptions


def test_a_file_read_in_a_second_process_gives_its_values_or_its_error(tmp_path, monkeypatch):
    monkeypatch.setattr(ahead, "LARGE_BYTES", 0)
    good, bad, options = tmp_path / "good.csv", tmp_path / "bad.csv", ReadOptions()
    good.write_text("Frequency (MHz),Level (dBm)\n100,-50\n200,-60.5\n", encoding="utf-8")
    bad.write_text("Frequency,Level (dBm)\n100,-50\n200,-60.5\n", encoding="utf-8")
    with ahead.reader_for([good], options) as read:
        (trace,) = read(good, options)
    assert (trace.x.tolist(), trace.values.tolist()) == ([100e6, 200e6], [-50, -60.5])
    with ahead.reader_for([bad], options) as read, pytest.raises(InputError, match=r"bad\.csv.*frequency-unit"):
        read(bad, options)
