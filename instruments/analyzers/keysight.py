"""Keysight and Agilent X-series in the swept SA measurement."""

from instruments.analyzers.base import ScpiAnalyzer, StatusBits
from instruments.analyzers.settings import Dialect, Preselector
from instruments.errors import BenchError
from instruments.roles import AnalyzerLimits, Identity, SweepSettings

# The frequency range is an option.
_TOP_GHZ = {
    "503": 3.6,
    "507": 7.0,
    "508": 8.4,
    "513": 13.6,
    "526": 26.5,
    "532": 32.0,
    "543": 43.0,
    "544": 44.0,
    "550": 50.0,
    "555": 55.0,
    "590": 90.0,
    "5CX": 110.0,
}
_CXA_TOP_GHZ = {"503": 3.0, "507": 7.5}
_WIDEST_VIDEO_FILTER_HZ, _NO_VIDEO_FILTER_HZ = 8e6, 50e6

_FIXED = {
    "INIT:CONT": "OFF",
    "FORM": "REAL,32",
    "FORM:BORD": "NORM",
    "UNIT:POW": "DBM",
    "DISP:WIND1:TRAC:Y:RLEV:OFFS": "0",
    "FREQ:OFFS": "0",
    "CORR:SA:RF:GAIN": "0",
    "AVER:TYPE": "RMS",  # the preset is LOG, which makes the average detector read noise 2.5 dB low
    "TRIG:SOUR": "IMM",
}
_CHOICES = {
    "CORR:CSET:ALL:STAT": "OFF",
    "BAND:SHAP": "GAUS",
    "BAND:TYPE": "DB3",
    "SWE:TYPE": "SWE",  # an FFT sweep takes no sweep time
}
# What else may outlive the preset: another input, 75 ohm, and the subtraction of the analyzer's own noise.
_LEFT_OVER = {"FEED": "RF", "CORR:IMP": "50", "CORR:NOIS:FLO": "OFF"}
_MAX_COMPLEX_CORRECTIONS = 64
# Each bit of the calibration register is an alignment that is needed or has failed, but for one that was put off.
_ALIGNMENT_SKIPPED = 1 << 11


class KeysightAnalyzer(ScpiAnalyzer):
    models = r"(Keysight|Agilent)[^,]*,N90\d\d[A-Z]"
    description = "a Keysight X-series analyzer"
    dialect = Dialect(
        rbw="BAND:RES",
        vbw="BAND:VID",
        trace_mode="TRAC1:TYPE",
        sweeps="AVER:COUN",
        detector="DET:TRAC1",
        detectors={"rms": "AVER", "peak": "POS", "quasi-peak": "QPE"},
        attenuation="POW:ATT",
        preamp="POW:GAIN:STAT",
        reference="DISP:WIND1:TRAC:Y:RLEV",
        fixed=_FIXED,
        optional=_CHOICES | _LEFT_OVER,
        verified=_FIXED | _CHOICES,
        preselector=Preselector("POW:MW:PATH", "STD", "MPB", 3.6e9),
        # The quasi-peak meets CISPR 16-1-1 only on the voltage scale.
        cispr={"EMC:STAN": "CISP", "AVER:TYPE": "SCAL"},
        ordinary={"EMC:STAN": "NONE", "BAND:TYPE": "DB3", "AVER:TYPE": "RMS"},
        with_preamp={"POW:GAIN:BAND": "FULL"},  # LOW ends at 3.6 GHz
        wide="BAND:WIDE",
    )
    # Input overload and over range.
    status = StatusBits(
        "STAT:QUES:INT",
        16 | 32,
        "STAT:QUES:INT:UNC:COND",
        1,
        alignment="STAT:QUES:CAL:COND",
        alignment_mask=~_ALIGNMENT_SKIPPED,
    )
    trace_dtype = ">f4"

    def _limits_of(self, identity: Identity) -> AnalyzerLimits:
        options = {option.upper() for option in identity.options}
        tops_ghz = _TOP_GHZ | (_CXA_TOP_GHZ if identity.model.upper().startswith("N9000") else {})
        ranges = options & tops_ghz.keys()
        if not ranges:
            raise BenchError(f"{self._link} names no known frequency range among its options {identity.options}.")
        widest = max(ranges, key=tops_ghz.__getitem__)
        return AnalyzerLimits(
            max_frequency_hz=tops_ghz[widest] * 1e9,
            max_rbw_hz=10e6 if options & {"FS1", "FS2"} else 8e6,
            min_points=1,
            # Only newer firmware on the B models takes 100001.
            max_points=100001 if identity.model[5].upper() != "A" and identity.firmware >= "A.19" else 40001,
            # One that ends below the analyzer's own range would drop out unnoticed part-way up.
            has_preamp=any(f"P{code[1:]}" in options for code, ghz in tops_ghz.items() if ghz >= tops_ghz[widest]),
            zero_span_rbw_hz=50e6 if "RBE" in options else 0.0,
            has_quasi_peak="EMC" in options,
        )

    def _nearest_vbw_hz(self, wanted: SweepSettings) -> float:
        return wanted.vbw_hz if wanted.vbw_hz <= _WIDEST_VIDEO_FILTER_HZ else _NO_VIDEO_FILTER_HZ

    def _preset(self) -> None:
        self._scpi.write(["INST:SEL SA", "*RST", "CONF:SAN"])  # *RST resets only the present mode
        self._scpi.wait()
        # Complex corrections outlive it, and are switched one by one. The first that it does not have ends them.
        for number in range(1, _MAX_COMPLEX_CORRECTIONS + 1):
            if not self._scpi.attempt("CCOR:CSET:SEL", str(number), insist=False):
                break
            self._scpi.attempt("CCOR:CSET", "OFF")
