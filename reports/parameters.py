"""The parameters that a reader must know of: by market, by how far they are confirmed, and by subject."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from reports.model import Clause, Parameter, RunInfo

_STATUSES = {
    "replaced": "Replaced by the laboratory",
    "unconfirmed": "Not confirmed against the text of the standard",
    "transposed": "Taken from a national transposition of the regulation",
    "own": "Chosen by this software where the standard is silent or was not available",
    "lab-confirmed": "Confirmed by the laboratory",
}

Listing = list[tuple[str, str, list[Parameter]]]  # status, heading, and the parameters that have it


@dataclass(frozen=True)
class Group:
    """The parameters that the same markets use."""

    title: str
    statuses: Listing
    clauses: Sequence[Clause]  # which name their subjects


@dataclass(frozen=True)
class Subject:
    title: str
    by_source: Mapping[str, Sequence[Parameter]]


def by_status(parameters: Sequence[Parameter]) -> Listing:
    return [
        (status, heading, found)
        for status, heading in _STATUSES.items()
        if (found := [parameter for parameter in parameters if parameter.status == status])
    ]


def by_market(parameters: Iterable[Parameter], markets: Mapping[str, RunInfo]) -> list[Group]:
    """Each once, under the titles of the markets that use it. What they share comes last."""
    keys = {title: {parameter.key for parameter in info.parameters} for title, info in markets.items()}
    groups: dict[tuple[str, ...], list[Parameter]] = {(title,): [] for title in markets}
    for parameter in parameters:
        users = tuple(title for title in markets if parameter.key in keys[title])
        groups.setdefault(users or tuple(markets), []).append(parameter)
    return [
        Group(" and ".join(titles), listing, markets[titles[0]].clauses)
        for titles, found in groups.items()
        if (listing := by_status(found))
    ]


def by_subject(parameters: Iterable[Parameter], clauses: Iterable[Clause]) -> list[Subject]:
    """The subject is the first part of the key, which is a requirement or a part of the method."""
    titles = {clause.requirement: clause.title for clause in clauses}
    found: dict[str, dict[str, list[Parameter]]] = defaultdict(lambda: defaultdict(list))
    for parameter in parameters:
        found[parameter.key.partition(".")[0]][parameter.source].append(parameter)
    return [Subject(titles.get(name) or _title(name), dict(own)) for name, own in found.items()]


def _title(name: str) -> str:
    """A short name is an abbreviation."""
    return name.upper() if len(name) <= 3 else name.replace("-", " ").capitalize()
