"""Rohde & Schwarz FSW, FSV, FSV3000 and ESW in spectrum mode."""

import re

import numpy as np

from instruments.analyzers.base import ScpiAnalyzer, StatusBits
from instruments.analyzers.settings import Dialect, Preselector
from instruments.errors import LinkError
from instruments.roles import AnalyzerLimits, Identity, SweepSettings
from instruments.scpi import same

_MODEL = r"(FSW|ESW|FSVA?)-?(30(?=\d\d))?(\d+)"
# Where the number in a model's name is not its top frequency in GHz.
_TOP_GHZ = {13: 13.6, 26: 26.5, 43: 43.5}
_PREAMPS = {"FSW": {"B24"}, "ESW": {"B24"}, "FSV3000": {"B24"}, "FSV": {"B22", "B24"}}
_WIDE_RBW_HZ = {"FSW": {"B8": 80e6, "B8E": 40e6}, "ESW": {"B8": 80e6, "B8E": 40e6}, "FSV3000": {"B8E": 40e6}, "FSV": {}}
# The options of the older FSV that raise its widest RBW in zero span.
_OLDER_WIDE_IF = {"B40", "B70", "B160"}
_INPUT_DISCONNECTED = 8
_NOT_ALIGNED = 256
_MAX_TRANSDUCERS = 16

_FIXED = {
    "INIT:CONT": "OFF",
    "FORM": "REAL,32",
    "UNIT:POW": "DBM",
    "DISP:TRAC:Y:RLEV:OFFS": "0",
    "FREQ:OFFS": "0",
    "BWID:TYPE": "NORM",
    "TRIG:SOUR": "IMM",
}
_CHOICES = {"SWE:TYPE": "SWE"}
# With start-up recall the preset restores a state that the lab has stored, in which any of these may be otherwise.
_RECALLED = {
    "INP:SEL": "RF",
    "INP:IMP": "50",
    "INP:EATT:STAT": "OFF",
    "INP:EGA": "OFF",  # the correction for an external preamplifier
    "CORR:FRES:USER:STAT": "OFF",
    "CORR": "OFF",  # normalisation
    "POW:NCOR": "OFF",
    "SWE:EGAT": "OFF",
    "CALC:MATH:STAT": "OFF",
    "DISP:TRAC1:SMO": "OFF",
    "DISP:TRAC1:MODE:HCON": "OFF",  # a max hold that outlives a change of settings
}


class RsAnalyzer(ScpiAnalyzer):
    models = rf"Rohde ?& ?Schwarz[^,]*,(R&S ?)?{_MODEL}"
    description = "an R&S FSW, FSV, FSV3000 or ESW"
    dialect = Dialect(
        rbw="BWID",
        vbw="BWID:VID",
        trace_mode="DISP:TRAC1:MODE",
        sweeps="SWE:COUN",
        detector="DET",
        detectors={"rms": "RMS", "peak": "POS", "quasi-peak": "QPE"},
        attenuation="INP:ATT",
        preamp="INP:GAIN:STAT",
        reference="DISP:TRAC:Y:RLEV",
        fixed=_FIXED,
        optional=_CHOICES | _RECALLED,
        verified=_FIXED | _CHOICES | {"CORR:TRAN:ACT": ""},
        # It begins at 7 to 8 GHz, by model. Below that, bypassing it changes nothing.
        preselector=Preselector("INP:FILT:YIG", "ON", "OFF", 7e9),
        cispr={"BWID:TYPE": "PULS"},
        ordinary={"BWID:TYPE": "NORM"},
    )
    # RF overload, IF overload and input disconnected. Bit 1 is underload on the older FSV.
    status = StatusBits(
        "STAT:QUES:POW", 1 | 4 | 8, "STAT:QUES:TIME:COND", 2, alignment="STAT:QUES:COND", alignment_mask=_NOT_ALIGNED
    )
    trace_dtype = "<f4"

    _axis: tuple[SweepSettings, tuple[float, float]] | None = None
    # Until it shows otherwise, a model is taken to answer these.
    _tells_sweep_type = _tells_axis = True
    _older = False

    def _limits_of(self, identity: Identity) -> AnalyzerLimits:
        name, series, size = re.findall(_MODEL, identity.model.upper())[0]
        family = f"{name[:3]}{'3000' if series and name.startswith('FSV') else ''}"
        self._older = family == "FSV"
        # Whole codes only: B8 is also the start of B80 and B8E.
        options = {option.upper().rpartition("-")[2] for option in identity.options}
        return AnalyzerLimits(
            max_frequency_hz=_TOP_GHZ.get(int(size), int(size)) * 1e9,
            max_rbw_hz=max([10e6, *(hz for option, hz in _WIDE_RBW_HZ[family].items() if option in options)]),
            min_points=101,
            max_points=32001 if family == "FSV" else 100001,
            has_preamp=bool(options & _PREAMPS[family]),
            zero_span_rbw_hz=(40e6 if options & _OLDER_WIDE_IF else 28e6) if family == "FSV" else 0.0,
            has_quasi_peak=family == "ESW" or "K54" in options,
        )

    def _nearest_vbw_hz(self, wanted: SweepSettings) -> float:
        return min(wanted.vbw_hz, self.limits().widest_rbw_hz(wanted.zero_span))

    def _preset(self) -> None:
        self._axis = None
        self._scpi.write(["*RST", "INST:SEL SAN"])  # an ESW presets to receiver mode
        self._scpi.wait()
        self._scpi.attempt("SYST:DISP:UPD", "ON", insist=False)
        self._scpi.attempt("INP:GAIN:VAL", "30", insist=False)  # the preamplifier's most, for the lowest floor
        self._switch_off_transducers()

    def _switch_off_transducers(self) -> None:
        """A transducer factor can outlive the preset, and would be applied on top of the bench's own tables."""
        for _ in range(_MAX_TRANSDUCERS):
            active = self._scpi.optional("CORR:TRAN:ACT")
            if active is None:
                self._switch_off_stored_transducers()
                return
            if not (name := active.split(",")[0].strip("'\" ")):
                return
            self._link.note(f"switching off the transducer factor {name!r}")
            self._scpi.write([f"CORR:TRAN:SEL '{name}'", "CORR:TRAN OFF"])
            self._scpi.ask("*OPC")
        raise LinkError(f"{self._link} keeps the transducer factor {name!r} on. Switch it off by hand.")

    def _switch_off_stored_transducers(self) -> None:
        """For a model that does not say which are on. The catalogue is two totals, and each file's size and name."""
        catalogue = self._scpi.optional("CORR:TRAN:CAT")
        if catalogue is None:
            self._link.note("it does not list its transducer factors: only the selected one is switched off")
            self._scpi.attempt("CORR:TRAN", "OFF")
            return
        for entry in (entry.strip() for entry in catalogue.split(",")):
            if entry and not entry.isdigit() and (name := re.sub(r"(?i)\.TDF$", "", entry.strip("'\""))):
                self._scpi.write([f"CORR:TRAN:SEL '{name}'", "CORR:TRAN OFF"])
        self._scpi.ask("*OPC")

    def _before_sweep(self, overload_condition: int) -> None:
        # By now the caller has had the chance to add attenuation. If the level is still too high it trips again.
        if overload_condition & _INPUT_DISCONNECTED:
            self._link.write("INP:ATT:PROT:RES")

    def _axis_hz(self, settings: SweepSettings) -> tuple[float, float]:
        if self._axis is None or self._axis[0] != settings:
            used = self._scpi.optional("SWE:TYPE:USED") if self._tells_sweep_type else None
            self._tells_sweep_type = used is not None
            if used is not None and not same(used, "SWE"):
                raise LinkError(f"{self._link} was set to sweep, but its SWE:TYPE:USED is {used!r}.")
            self._axis = settings, self._ask_axis_hz(settings)
        return self._axis[1]

    def _axis_block(self) -> bytes | None:
        try:
            return self._link.query_block("TRAC:DATA:X? TRACE1") if self._tells_axis else None
        except LinkError:
            if not self._scpi.was_refused():
                raise
        self._tells_axis = False
        return None

    def _ask_axis_hz(self, settings: SweepSettings) -> tuple[float, float]:
        """Points are the centres of their bins, but on older models they include both ends."""
        half_bin_hz = (settings.stop_hz - settings.start_hz) / settings.points / 2
        layouts = [(settings.start_hz + inset, settings.stop_hz - inset) for inset in (half_bin_hz, 0.0)]
        if (block := self._axis_block()) is None:
            return layouts[self._older]
        if len(block) not in (4 * settings.points, 8 * settings.points):
            raise self._link.garbled(f"{len(block)} bytes", f"{settings.points} frequencies were expected")
        said = np.frombuffer(block, f"<f{len(block) // settings.points}")[[0, -1]].astype(float)
        # 32 bits resolve only 512 Hz at 8 GHz, so the reply picks the layout and the arithmetic gives the hertz.
        nearest = min(layouts, key=lambda ends: float(np.abs(said - ends).max()))
        if not np.allclose(said, nearest, rtol=2e-7, atol=half_bin_hz / 10):
            raise LinkError(
                f"{self._link} puts its trace at {said[0]:.0f} to {said[1]:.0f} Hz, "
                f"but was set to {settings.start_hz:.0f} to {settings.stop_hz:.0f} Hz."
            )
        return nearest
