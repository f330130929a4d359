"""Traces whose true values are known, written as an analyzer exports them."""

from dataclasses import dataclass

import numpy as np

from bench.exported.assess import Options, assess
from bench.exported.stated import Stated
from reports.model import run_verdict, worst_verdict
from tests.support import device, write

# Generic use: -41.3 dBm/MHz and 0 dBm in 6 to 8.5 GHz, -65 and -25 up to 10.6 GHz, -70 and -30 in 4.8 to 6 GHz.
GENERIC = device("generic", ())
MEAN = Stated(1e6, "rms", "max-hold", 1.0)


def spectrum(top=-43.0, low=6000, high=9000, step=1.0, floor=-95.0, centre=7987.0, width=500.0, tones=None):
    """MHz and dBm: a hump that is 10 dB down at half its width from the centre."""
    megahertz = np.linspace(low, high, round((high - low) / step) + 1)
    level = np.maximum(floor, top - 10 * (2 * (megahertz - centre) / width) ** 4)
    for at, tone in (tones or {}).items():
        level[np.argmin(np.abs(megahertz - at))] = tone
    return megahertz, level


def envelope(on_ms, period_ms, length_s, step_ms=0.02, high=-20.0, low=-70.0):
    """Seconds and a level. The first burst starts 3 ms in."""
    index = np.arange(round(1e3 * length_s / step_ms))
    on = (index - round(3 / step_ms)) % round(period_ms / step_ms) < round(on_ms / step_ms)
    return index * step_ms / 1e3, np.where(on & (index >= round(3 / step_ms)), high, low)


def rohde(file, *traces, zero_span=False, **keys):
    """Each trace is x and levels, and then perhaps its own detector and mode. A key of None is left out."""
    points = len(traces[0][0])
    header = {"Type": "FSW-26", "Transducer": "OFF", "Level Offset": "0;dB", "RBW": "1000000;Hz", "VBW": "80000000;Hz"}
    header |= {"SWT": f"{points / 1e3};s", "x-Unit": "s" if zero_span else "Hz", "y-Unit": "dBm"}
    header |= {"Trace Mode": "CLR/WRITE" if zero_span else "MAXHOLD", "Detector": "RMS"}
    header |= {key.replace("_", " "): value for key, value in keys.items()}
    usual = [header.pop("Detector"), header.pop("Trace Mode")]
    lines = [f"{key};{value};" for key, value in header.items() if value is not None]
    for number, (x, level, *own) in enumerate(traces, 1):
        detector, mode = own or usual
        lines += [f"Trace;{number};", f"Trace Mode;{mode};", *[f"Detector;{detector};"] * bool(detector)]
        lines += [f"Values;{points};", *map("{:.12g};{:.4f}".format, x * (1 if zero_span else 1e6), level)]
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return file


def plain(file, trace, heading="Frequency (MHz),Level (dBm)"):
    file.write_text("\n".join([heading, *map("{:.12g},{:.4f}".format, *trace)]) + "\n", encoding="utf-8")
    return file


@dataclass
class Checked:
    results: tuple

    def of(self, requirement, quantity=""):
        return [r for r in self.results if r.requirement == requirement and r.quantity.startswith(quantity)]

    def at(self, megahertz, requirement="mean-psd"):
        """The result with a value in the band that holds the frequency."""
        valued = [r for r in self.of(requirement) if r.value is not None]
        (result,) = (r for r in valued if r.band_low_hz < megahertz * 1e6 <= r.band_high_hz)
        return result

    def verdict(self, requirement=None):
        return worst_verdict(self.of(requirement)) if requirement else run_verdict(self.results)


def check(*files, dut=GENERIC, bench=None, lab=None, **options):
    """In memory, with no folder. Without a bench the traces are e.i.r.p."""
    named = write(files[0].parent, dut=dut, bench=bench, lab=lab)
    assessment = assess(files, Options(**named, **{"eirp": bench is None} | options))
    return Checked(assessment.results)
