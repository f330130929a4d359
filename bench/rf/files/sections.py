"""Tells the sections of a file apart, and sets aside those that hold a limit line or markers.

Text among rows starts a section only if it shows itself to: by a title, a heading, a setting, or frequencies that
start again. Any other stays where it is, and is refused there as a damaged row.
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bench.rf.files import labels
from bench.rf.files.document import Document
from bench.rf.files.header import Header
from bench.rf.files.lines import COMMENT, Layout, find_layout, spread
from bench.rf.files.options import ReadOptions, setting
from bench.rf.files.series import is_jagged, is_stepped
from bench.rf.files.titles import Title, title_of

# Of a longer stretch of text, only the end can be about the rows below it.
_TEXT_LINES = 300
# A title that counts only if it stands near its rows has at most this many lines between.
_NEAR = 3


@dataclass(frozen=True)
class _Run:
    """Rows with no text among them."""

    # The lines of text above it that are not blank.
    above: list[int]
    lines: range
    # The numbers of some of its rows.
    rows: list[list[float]]

    @property
    def x(self) -> list[float]:
        return [row[0] for row in self.rows]

    @property
    def direction(self) -> int:
        """1 if it rises, -1 if it falls, 0 if it is in no order."""
        steps = np.diff(self.x)
        return 1 if np.all(steps >= 0) else -1 if np.all(steps <= 0) else 0

    @property
    def is_stepped(self) -> bool:
        width = min(map(len, self.rows))
        return is_stepped(np.array([row[1:width] for row in self.rows]))

    @property
    def is_jagged(self) -> bool:
        return is_jagged(np.array([row[min(1, len(row) - 1)] for row in self.rows]))

    def continues(self, before: "_Run") -> bool:
        return len(self.rows[0]) == len(before.rows[-1]) and (self.x[0] - before.x[-1]) * before.direction >= 0

    def overlaps(self, before: "_Run") -> bool:
        shared = min(max(self.x), max(before.x)) - max(min(self.x), min(before.x))
        return bool(self.direction and before.direction and shared > 0)


@dataclass
class _Section:
    opening: _Run
    stop: int
    # The line and the title that mark it as no trace.
    aside: tuple[int, Title] | None


def split(document: Document, options: ReadOptions) -> Document:
    """The document with its limit lines and markers blanked, and with the start of each further section."""
    lines = document.lines
    layout = find_layout(lines, range(len(lines)))
    runs = _runs(document, layout) if layout else []
    if not layout or not runs:
        return document
    sections = _sections(document, options, layout, runs)
    kept = [section for section in sections if not section.aside]
    asides = [(*section.aside, section.stop) for section in sections if section.aside]
    if not kept and (limits := [(index, title) for index, title, _ in asides if title.kind == "limit line"]):
        raise document.error(
            limits[0][0],
            f'"{limits[0][1].text}" marks the rows as a limit line, and the file holds no trace or table. '
            "If they are measured values, delete this line.",
        )
    if not kept or len(sections) == 1:
        return document
    blanked = list(lines)
    for index, title, stop in asides:
        blanked[index:stop] = [""] * (stop - index)
        document.note(index, stop - 1, f'left out as a {title.kind} ("{title.text}")')
    return replace(document, lines=blanked, starts=tuple(_start(document, layout, each.opening) for each in kept[1:]))


def _sections(document: Document, options: ReadOptions, layout: Layout, runs: list[_Run]) -> list[_Section]:
    lines = document.lines
    header = {lines[index].strip() for index in runs[0].above}
    is_one = all(
        run.continues(before)
        and not any(layout.is_heading(lines[index]) or title_of(lines[index], layout) for index in run.above)
        for before, run in pairwise(runs)
    )
    longest = None if is_one else max(len(run.lines) for run in runs)
    sections = [_Section(runs[0], runs[0].lines.stop, _aside(document, layout, runs[0], longest))]
    for before, run in pairwise(runs):
        aside = sections[-1].aside
        if aside and not run.above and run.is_stepped:
            # The further pieces of a limit line need no title of their own.
            sections[-1].stop = run.lines.stop
        elif aside or _starts_section(document, options, layout, header, before, run):
            sections.append(_Section(run, run.lines.stop, _aside(document, layout, run, longest or len(run.lines))))
        else:
            sections[-1].stop = run.lines.stop
    return sections


def _runs(document: Document, layout: Layout) -> list[_Run]:
    lines = document.lines
    cell = r"\S+\s+" if layout.separator == " " else f"[^{layout.separator}]*[{layout.separator}]"
    starts_row = re.compile(rf'(?![#!%]) *(?:(?:{cell}){{{layout.columns[0]}}})?[\s"]*[-+]?\.?\d').match
    texts = [index for index in document.worded if not starts_row(lines[index])]
    if sum(not lines[index] for index in texts) > 0.4 * len(lines):
        # Where a blank line follows every row, it sets nothing apart.
        texts = [index for index in texts if lines[index]]

    def is_row(index: int) -> bool:
        found = layout.numeric(lines[index])
        return found[:2] == [0, 1] or (len(found) > 1 and layout.is_row(lines[index]))

    runs: list[_Run] = []
    for before, after in pairwise([-1, *texts, len(lines)]):
        first = next(filter(is_row, range(before + 1, after)), None)
        if first is not None:
            own = range(first, next(filter(is_row, reversed(range(first, after)))) + 1)
            gap = range(runs[-1].lines.stop if runs else 0, first)
            above = [index for index in gap if lines[index].strip(' \t,;|"')][-_TEXT_LINES:]
            runs.append(_Run(above, own, [layout.numbers(lines[index]) for index in spread(own) if is_row(index)]))
    return runs


def _starts_section(
    document: Document, options: ReadOptions, layout: Layout, header: set[str], before: _Run, run: _Run
) -> bool:
    texts = [document.lines[index] for index in run.above]
    new = [line for line in texts if line.strip() not in header]
    titles = [(title, bool(COMMENT.match(line))) for line in new if (title := title_of(line, layout))]
    headings = [line for line in texts if layout.is_heading(line) and (_has_unit(line) or not COMMENT.match(line))]
    is_titled = headings and any(title.plain or not in_comment for title, in_comment in titles)
    if Header(new, layout.separator).tells_method() or is_titled or {*headings} & {*new}:
        return True
    if run.continues(before):
        if doubtful := [title for title, _ in titles if title.kind != "trace" and title.plain]:
            raise document.error(
                run.lines.start,
                f'the rows go on in order after "{doubtful[0].text}", so they may be a {doubtful[0].kind} or more of '
                "the trace. Delete that line if they are the trace, or else these rows.",
            )
        return any(title.plain and not in_comment for title, in_comment in titles)
    if titles or any(map(labels.is_limit, new)):
        return True
    if not run.overlaps(before) or options.duplicates:
        return False
    if headings or not all(map(COMMENT.match, new)):
        return True
    raise document.error(
        run.lines.start,
        'the frequencies or times start again here, under no title. Put a line such as "Trace 2" or "Limit" above '
        f"these rows; or if they are more of the same, use {setting('duplicates', 'highest')}.",
    )


def _has_unit(line: str) -> bool:
    return bool(re.search(r"(?i)(?<![\d ]) ?[(\[_/]?[kmg]?hz\b", line) and not re.search(r"\d", line))


def _aside(document: Document, layout: Layout, run: _Run, longest: int | None) -> tuple[int, Title] | None:
    """`longest` counts the rows of the file's longest section, if it has several."""
    lines = document.lines
    titles = [(index, title) for index in run.above if (title := title_of(lines[index], layout))]
    if not titles:
        return _mentioned(document, layout, run) if longest else None
    _, last = max(titles, key=lambda entry: (entry[1].keyed, entry[0]))
    # A section may name itself more than once, and starts with the first time.
    others = [index for index, title in titles if title.kind != last.kind and not last.keyed]
    own = [entry for entry in titles if entry[1].kind == last.kind and entry[0] > max(others, default=-1)]
    index, title = next((entry for entry in own if entry[1].plain or entry[0] == run.above[0]), own[-1])
    between = [lines[other] for other in run.above if other > index]
    is_near = len(between) <= _NEAR
    if title.kind == "list of markers":
        is_aside = is_near and all(len(layout.numeric(line)) < 2 for line in between)
    elif title.kind == "trace" or run.is_jagged:
        is_aside = False
    elif not longest:
        is_aside = title.plain and (title.keyed or is_near or run.is_stepped)
    else:
        # "Limit line: EN 302 065" may be a setting in the header of a trace.
        is_short = len(run.lines) < longest and (is_near or index == run.above[0])
        is_aside = title.plain or run.is_stepped or is_short
    return (index, title) if is_aside else None


def _mentioned(document: Document, layout: Layout, run: _Run) -> tuple[int, Title] | None:
    """Without a title, it takes the shape of the rows too to show a limit line."""
    texts = {index: layout.filled(line) for index in run.above if not layout.is_heading(line := document.lines[index])}
    for index, row in reversed(texts.items()):
        if run.is_stepped and labels.is_limit(" ".join(row), stepped=True):
            return index, Title("limit line", " ".join(row))
        is_near = index in run.above[-2:] and len(row) == 1 and ":" not in row[0]
        if is_near and labels.is_limit(row[0]) and not run.is_jagged:
            raise document.error(
                index, 'the rows below may be a limit line or a trace. Change this line to "Limit" or to "Trace".'
            )
    return None


def _start(document: Document, layout: Layout, run: _Run) -> int:
    """Damaged rows at the top of the text between two sections are the last of the one above."""
    beside = document.lines[run.lines.start]
    texts = (index for index in run.above if not layout.is_damaged_row(document.lines[index], beside))
    return next(texts, run.lines.start)
