"""The operator and the ambient conditions, as a corrected lab file states them. Each sitting has its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bench.config.lab import LabFile
from reports.model import Correction, Member, Sitting

_OPERATOR = "Operator"


@dataclass(frozen=True)
class Particulars:
    """The file is that of the runs' last sittings. It corrects a value only where it is plain which one it means."""

    # By label: the value that the file states, and those that the runs state.
    stated: dict[str, tuple[str, list[str]]]

    @classmethod
    def of(cls, lab: LabFile | None, members: Sequence[Member]) -> "Particulars":
        new = {_OPERATOR: lab.job.operator} | lab.ambient.labelled() if lab else {}
        old = [_labelled(member.sittings[-1]) for member in members]
        return cls(
            {
                label: (value, list(dict.fromkeys(each[label] for each in old if each.get(label))) or [""])
                for label, value in new.items()
                if value
            }
        )

    def applied(self, sitting: Sitting) -> Sitting:
        own = _labelled(sitting)
        own |= {label: new for label, (new, old) in self.stated.items() if old == [own.get(label, "")]}
        return sitting.model_copy(update={"operator": own.pop(_OPERATOR), "ambient": own})

    def changes(self, member: Member) -> Iterator[Correction]:
        found = (
            Correction(key=label.lower(), old=_labelled(each).get(label) or "not stated", new=new)
            for each in member.sittings
            for label, new in _labelled(self.applied(each)).items()
            if new != _labelled(each).get(label, "")
        )
        yield from dict.fromkeys(found)

    def left_as_they_were(self) -> Iterator[str]:
        for label, (new, old) in self.stated.items():
            if len(old) > 1 and new not in old:
                yield (
                    f"The lab file's {label.lower()}, {new}, corrects no run, because they state {' and '.join(old)}. "
                    "Judge the run that is wrong again by itself, and then combine that job with the others."
                )


def _labelled(sitting: Sitting) -> dict[str, str]:
    return {_OPERATOR: sitting.operator} | sitting.ambient
