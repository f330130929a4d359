"""The particulars of a job that may be put right when its report is issued. Nothing measured is among them."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from reports.errors import RecordError
from reports.model import Correction, RunInfo

# The key as the user writes it, and where RunInfo holds it.
KEYS = {
    "lab.name": ("lab", "name"),
    "lab.address": ("lab", "address"),
    "lab.accreditation": ("lab", "accreditation"),
    "lab.location": ("lab", "location"),
    "job.operator": ("lab", "operator"),
    "job.customer": ("lab", "customer"),
    "job.customer_contact": ("lab", "customer_contact"),
    "device.name": ("item", "name"),
    "device.manufacturer": ("item", "manufacturer"),
    "device.model": ("item", "model"),
    "device.serial": ("item", "serial"),
    "job.item_condition": ("lab", "item_condition"),
}
_NEEDED = ("lab.name", "lab.address", "job.customer", "device.manufacturer", "device.model", "device.serial")


def stated(info: RunInfo) -> dict[str, str]:
    return {key: _get(info, key) for key in KEYS}


def missing(info: RunInfo) -> list[str]:
    """Those without which a report cannot be issued."""
    return [key for key in _NEEDED if not _get(info, key).strip()]


def corrections(info: RunInfo, wanted: Mapping[str, str]) -> tuple[Correction, ...]:
    for key in wanted:
        if key not in KEYS:
            hint = "".join(f" Did you mean {near}?" for near in get_close_matches(key, KEYS, 1))
            raise RecordError(f"{key!r} cannot be corrected.{hint} These can: {', '.join(KEYS)}.")
    return tuple(
        Correction(key=key, old=old, new=new) for key, new in wanted.items() if (old := _get(info, key)) != new
    )


def corrected(info: RunInfo, changes: Iterable[Correction]) -> RunInfo:
    for change in changes:
        group, name = KEYS[change.key]
        info = info.model_copy(update={group: getattr(info, group).model_copy(update={name: change.new})})
    return info


def _get(info: RunInfo, key: str) -> str:
    group, name = KEYS[key]
    return str(getattr(getattr(info, group), name))
