"""What stands between each trace and e.i.r.p.: nothing, or one of a bench's paths. Nothing is corrected twice."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from bench.errors import InputError
from bench.exported.stated import Export
from bench.judge.masks import DIPOLE_GAIN_DBI
from bench.regulation import Band
from bench.regulation.band import TOP_HZ, frequency_text
from bench.rf.path import Floats, RfPath
from bench.rf.traces import Trace
from instruments.roles import Polarisation

EIRP = RfPath(name="e.i.r.p.", kind="eirp", low_hz=0, high_hz=TOP_HZ)
_FIELD_STRENGTH = "dBuV/m"
_EIRP = re.compile(r"(?i)(?<![a-z])(e\.?i\.?r\.?p|p\.?i\.?r\.?e)(?![a-z])")
_ERP = re.compile(r"(?i)(?<![a-z])e\.?r\.?p(?![a-z])")
# A path that reaches less of a trace than this only adjoins it.
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Correction:
    """`paths` are the bench's, or None where there is no bench to go through."""

    paths: Mapping[str, RfPath] | None
    eirp: bool = False
    path: str | None = None
    distance_m: float | None = None
    polarisation: Polarisation | None = None

    def path_for(self, export: Export) -> RfPath:
        trace = export.trace
        if self.paths is None:
            if not self.eirp and trace.unit != _FIELD_STRENGTH:
                raise InputError(
                    f"{export.name}: say what its levels are. Give --eirp if they are e.i.r.p. already, "
                    "or --bench FILE to correct them through one of that bench's paths."
                )
            return EIRP
        shown = [f"the instrument has applied {' and '.join(applied_in(trace))}"] * bool(applied_in(trace))
        shown += ["it is a field strength"] * (trace.unit == _FIELD_STRENGTH)
        shown += [f'it is headed "{trace.name}"'] * is_radiated_power(trace)
        if shown:
            raise InputError(
                f"{export.name}: {shown[0]}, so a bench's path would correct it twice. "
                "Give --eirp in place of --bench if it needs no more correction, or export it again without any."
            )
        if trace.settings.frequency_offset_hz:
            raise InputError(
                f"{export.name}: the instrument has shifted its frequencies by {_offset(trace)}, so they may not be "
                "those at which a path's tables hold. Export it again with no frequency offset, "
                "or give --eirp in place of --bench if it "
                "is e.i.r.p. already."
            )
        return self._choose(export, self.paths)

    def level_dbm(self, export: Export) -> Floats:
        """At the analyzer, or e.i.r.p. where the trace is radiated power or field strength already."""
        return export.trace.level_dbm(self.distance_m) + DIPOLE_GAIN_DBI * _is_erp(export.trace)

    def distance_for(self, path: RfPath) -> float | None:
        """That at which a radiated path was used for this trace, if it is not the bench file's."""
        return self.distance_m if path.kind == "radiated" else None

    def uses_distance(self, export: Export) -> bool:
        return export.trace.unit == _FIELD_STRENGTH or self.path_for(export).kind == "radiated"

    def polarisations(self, path: RfPath) -> tuple[Polarisation, ...]:
        """Both, if it is unknown and the tables differ: the worse result then counts."""
        if self.polarisation:
            return (self.polarisation,)
        tables = path.antenna_gain or path.antenna_factor or path.path_loss
        curves = {(table.frequency_hz, table.value_db) for table in tables.values()}
        return ("vertical", "horizontal") if len(curves) > 1 else ("vertical",)

    def facts(self, export: Export, polarisation: Polarisation) -> dict[str, str]:
        trace, path, facts = export.trace, self.path_for(export), {}
        if trace.unit != "dBm" or _is_erp(trace):
            unit = f"{trace.unit} at {self.distance_m:g} m" if trace.unit == _FIELD_STRENGTH else f"{trace.unit}"
            added_db = unit.startswith("dB") and self.level_dbm(export)[0] - trace.values[0]
            facts["File's unit"] = unit + " e.r.p." * _is_erp(trace) + f"; {added_db:+.2f} dB added" * bool(added_db)
        if applied := applied_in(trace):
            facts["Applied by the instrument"] = ", ".join(applied)
        if trace.settings.frequency_offset_hz:
            facts["Frequency offset"] = f"{_offset(trace)}, taken to be part of the file's frequencies"
        if distance_m := self.distance_for(path):
            facts["Distance"] = f"{distance_m:g} m (the user's statement)"
        if self.polarisation:
            facts["Polarisation"] = f"{polarisation} (the user's statement)"
        elif len(self.polarisations(path)) > 1:
            facts["Polarisation"] = f"not stated; the {polarisation} table is the stricter"
        return facts

    def _choose(self, export: Export, paths: Mapping[str, RfPath]) -> RfPath:
        low_hz, high_hz = export.trace.x[[0, -1]]
        shares = {
            name: (min(high_hz, path.reach_hz[1]) - max(low_hz, path.reach_hz[0])) / (high_hz - low_hz)
            for name, path in paths.items()
            if self.path in (None, name)
        }
        names = [name for name in shares if shares[name] >= _LEAST_SHARE] or [n for n in shares if shares[n] > 0]
        if len(names) == 1:
            return paths[names[0]]
        span = Band(round(low_hz), round(high_hz))
        if names:
            raise InputError(
                f"{export.name}: several paths reach {span}: {', '.join(names)}. Say which one it was taken "
                f'through, like --path "{names[0]}", or give --eirp in place of --bench if it is e.i.r.p. already.'
            )
        reaches = "; ".join(f"{name}: {' to '.join(map(frequency_text, paths[name].reach_hz))}" for name in shares)
        raise InputError(f"{export.name}: it covers {span}, which no path reaches with its tables ({reaches}).")


def is_radiated_power(trace: Trace) -> bool:
    return bool(_EIRP.search(trace.name)) or _is_erp(trace)


def _is_erp(trace: Trace) -> bool:
    return bool(_ERP.search(trace.name)) and not _EIRP.search(trace.name) and trace.unit != _FIELD_STRENGTH


def applied_in(trace: Trace) -> list[str]:
    """The corrections of level that its header shows."""
    settings, applied = trace.settings, []
    if settings.transducer:
        applied.append("a transducer" + f" ({settings.transducer})" * (settings.transducer != "on"))
    if settings.level_offset_db:
        applied.append(f"a level offset of {settings.level_offset_db:g} dB")
    if settings.external_gain_db:
        applied.append(f"an external gain of {settings.external_gain_db:g} dB")
    return applied


def _offset(trace: Trace) -> str:
    return f"{(trace.settings.frequency_offset_hz or 0) / 1e6:.10g} MHz"
