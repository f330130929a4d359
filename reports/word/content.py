"""From the report's HTML to paragraphs and tables. Whatever element a lab's template adds, its text is kept."""

import re
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from docx.oxml.ns import qn
from lxml import html  # type: ignore[import-untyped]

from reports.word import styles, tables
from reports.word.markup import Element, element, lines, shading, text
from reports.word.pictures import picture
from reports.word.template import Sheet

_BLOCKS = {"address", "article", "aside", "blockquote", "caption", "dd", "div", "dl", "dt", "figcaption", "figure"}
_BLOCKS |= {"footer", "h1", "h2", "h3", "h4", "h5", "h6", "header", "hr", "li", "ol", "p", "pre", "section", "ul"}
_HEADINGS = {"h1": styles.TITLE} | {f"h{level}": styles.HEADINGS[min(level - 2, 2)] for level in range(2, 7)}
_TONES = {"pass": "1C6B34", "fail": "A01B14", "not-applicable": "555C64"}
_UNDECIDED = "7A5200"
_MM = 57  # in twips
# What an element, or one of its classes, changes.
_LOOKS: dict[str, dict[str, Any]] = {
    **{tag: {"style": style} for tag, style in _HEADINGS.items()},
    **{tag: {"bold": True} for tag in ("b", "strong", "th", "dt", ".total")},
    **{tag: {"italic": True} for tag in ("i", "em")},
    **{tag: {"quiet": True} for tag in (".quiet", ".no")},
    **{tag: {"keep": True} for tag in ("thead", "figure", ".lead", ".keep", ".continued")},
    **{tag: {"breaks": True} for tag in ("pre", ".lines", ".pairs")},
    **{tag: {"script": f"{tag}script".replace("sup", "super")} for tag in ("sub", "sup")},
    "small": {"quiet": True, "bold": False},
    "figcaption": {"style": styles.CAPTION, "keep": False},
    ".remarks": {"style": styles.NOTE},
    ".key": {"style": styles.NOTE},
    ".notice": {"style": styles.NOTICE},
    ".end": {"style": styles.END},
    ".n": {"align": "right"},
    ".lab": {"align": "right", "picture": (55 * _MM, 13 * _MM)},
    ".photos": {"picture": (120 * _MM, 75 * _MM)},
}
_GAP = '<w:p><w:pPr><w:spacing w:before="0" w:after="0" w:line="80" w:lineRule="exact"/></w:pPr></w:p>'


@dataclass(frozen=True)
class _Look:
    """What an element takes from those around it."""

    style: str = styles.TEXT
    align: str = ""
    keep: bool = False  # with the next paragraph
    breaks: bool = False  # a line feed is a line break
    bold: bool = False
    italic: bool = False
    quiet: bool = False
    colour: str = ""
    fill: str = ""
    size_pt: float = 0
    script: str = ""
    link: str = ""
    picture: tuple[int, int] = (300 * _MM, 200 * _MM)  # the largest

    def within(self, node: Element) -> "_Look":
        classes, changes = node.get("class", "").split(), dict[str, Any]()
        for name in (node.tag, *(f".{each}" for each in classes)):
            changes |= _LOOKS.get(name, {})
        if "badge" in classes:
            tone = _tone(classes)
            changes |= (
                {"bold": True, "colour": "FFFFFF", "fill": tone}
                if "fail" in classes
                else {"bold": True, "colour": tone}
            )
        if node.tag == "a" and re.fullmatch(r"#\w+", node.get("href", "")):
            changes["link"] = node.get("href")[1:]
        if self.style == styles.CELL:
            changes.pop("style", None)
        return replace(self, **changes) if changes else self


def write(sheet: Sheet, body: str) -> None:
    """Put the page's body in its place in the document."""
    parser = html.HTMLParser(huge_tree=True, remove_comments=True, remove_pis=True)
    flow = _Flow(sheet, sheet.width, count(1_000_000))
    flow.children(html.document_fromstring(f"<html><body>{body}", parser).body, _Look())
    blocks = flow.close()
    if sheet.new_page:
        blocks[0].get_or_add_pPr().pageBreakBefore_val = True
    for block in blocks:
        sheet.place.addprevious(block)
    sheet.place.getparent().remove(sheet.place)


class _Flow:
    """The blocks of the body or of one cell, as they are written."""

    def __init__(self, sheet: Sheet, width: int, bookmarks: "count[int]") -> None:
        self._sheet, self._width, self._bookmarks = sheet, width, bookmarks
        self._blocks: list[Element] = []
        self._paragraph: Element = None
        self._space = ""  # it is written only if more follows on the line
        self._taken = 0  # of the line, by items
        self._anchors: list[str] = []

    def close(self) -> list[Element]:
        self._paragraph, self._space = None, ""
        return self._blocks

    def children(self, node: Element, look: _Look) -> None:
        self._words(node.text, look)
        for child in node:
            self._element(child, look.within(child))
            self._words(child.tail, look)

    def _element(self, node: Element, look: _Look) -> None:
        classes, parent = node.classes, node.getparent()
        if re.fullmatch(r"\w+", node.get("id", "")):
            self._anchors.append(node.get("id"))
        if node.tag in ("style", "script"):
            return
        if node.tag == "br":
            self._run("<w:br/>", look)
        elif node.tag == "img":
            self._picture(node, look)
        elif node.tag == "svg":
            self._pen(node, look)
        elif node.tag == "table" and node.xpath("(tr | */tr)[td or th]"):
            self._table(node, look)
        elif "verdict" in classes and len(node) == 2:
            self._verdict(node, look)
        elif node.tag == "header" and len(node) == 2:
            self._side_by_side(node, look)
        elif "flow" in parent.classes or (node.tag, parent.tag) == ("span", "figcaption"):
            self._item(node, look)
        elif node.tag == "i" and node.xpath("parent::span/parent::figcaption"):
            self._words(f"({node.text_content()})", replace(look, italic=False))
        elif node.tag in _BLOCKS:
            self.close()
            if node.tag == "li" and "remarks" not in parent.classes:
                self._words(f"{parent.index(node) + 1}. " if parent.tag == "ol" else "• ", look)
            self.children(node, look)
            self.close()
        else:
            self.children(node, look)

    def _item(self, node: Element, look: _Look) -> None:
        """Short items share a line."""
        width = tables.text_width(node.text_content())
        if self._paragraph is None or self._taken + width > self._width:
            self.close()
            self._taken = 0
        self.children(node, look)
        self._space, self._taken = "\u2003 ", self._taken + width

    def _words(self, words: str | None, look: _Look) -> None:
        if not words:
            return
        for number, line in enumerate(words.split("\n") if look.breaks and words.strip() else [words]):
            if number:
                self._run("<w:br/>", look)
            line = re.sub(r"[ \t\r\n]+", " ", line)
            if line.startswith(" ") and self._paragraph is not None:
                self._space = self._space or " "
            if shown := line.strip(" "):
                if self._space and look.fill:
                    self._run(text(self._space), _Look())
                self._run(text(self._space + shown), look)
                self._space = " " * line.endswith(" ")

    def _run(self, content: str, look: _Look) -> None:
        run = element(
            f"<w:r><w:rPr>{'<w:b/>' * look.bold}{'<w:i/>' * look.italic}"
            + f'<w:color w:val="{look.colour}"/>' * bool(look.colour)
            + f'<w:sz w:val="{int(2 * look.size_pt)}"/>' * bool(look.size_pt)
            + shading(look.fill) * bool(look.fill)
            + f'<w:vertAlign w:val="{look.script}"/>' * bool(look.script)
            + f"</w:rPr>{content}</w:r>"
        )
        if look.quiet:
            run.style = self._sheet.styles[styles.QUIET]
        self._add(run, look)

    def _add(self, run: Element, look: _Look) -> None:
        if self._paragraph is None:
            self._begin(look)
        if look.link:
            self._paragraph.append(element(f'<w:hyperlink w:anchor="{look.link}"/>'))
        (self._paragraph[-1] if look.link else self._paragraph).append(run)
        self._space = ""

    def _begin(self, look: _Look) -> None:
        # The text refers to the sections by their own numbers, so a template must not add others.
        unnumbered = '<w:numPr><w:numId w:val="0"/></w:numPr>' * (look.style in styles.HEADINGS)
        anchors = "".join(
            f'<w:bookmarkStart w:id="{number}" w:name="{name}"/><w:bookmarkEnd w:id="{number}"/>'
            for name, number in zip(self._anchors, self._bookmarks, strict=False)
        )
        align = f'<w:jc w:val="{look.align}"/>' * bool(look.align)
        self._paragraph = element(
            f"<w:p><w:pPr>{'<w:keepNext/>' * look.keep}{unnumbered}{align}</w:pPr>{anchors}</w:p>"
        )
        self._paragraph.style = self._sheet.styles[look.style]
        self._blocks.append(self._paragraph)
        self._anchors = []

    def _picture(self, node: Element, look: _Look) -> None:
        title = node.xpath("string(preceding-sibling::h4)") or node.get("alt", "")
        width, height = min(self._width, look.picture[0]), look.picture[1]
        run = picture(self._sheet.document.part, node.get("src", ""), title, width, height)
        if run is None:
            self._words(f"[{title or 'A picture'} could not be shown.]", look)
        else:
            self._add(run, look)

    def _pen(self, node: Element, look: _Look) -> None:
        """A legend's sample of a line, in dashes of its colour. Any other drawing leaves its text."""
        colour = re.fullmatch(r"#([0-9a-fA-F]{6})", node.xpath("string(path/@stroke)"))
        if colour is None or not node.get("aria-hidden"):
            self.children(node, look)
            return
        dash = node.xpath("string(path/@stroke-dasharray)").split()
        sample = "——" if len(dash) < 2 else "–·–·" if len(dash) > 2 else "····" if dash[0] < "2" else "–\xa0–\xa0–"
        self._words(sample, replace(look, colour=colour[1], bold=True))

    def _table(self, node: Element, look: _Look) -> None:
        for caption in node.findall("caption"):
            self._element(caption, look)
        rows, pairs = node.xpath("(tr | */tr)[td or th]"), "pairs" in node.classes
        cells = tables.grid(rows)
        columns, size_pt = tables.widths(cells, self._width)
        if pairs and len(columns) == 2:
            columns = [round(share * self._width) for share in (0.27, 0.73)]
        headed = rows[0].getparent().tag == "thead"
        table = tables.frame(columns, style_id=self._sheet.styles[styles.TABLE], headed=headed)
        for row, own in zip(rows, cells, strict=True):
            heading = row.getparent().tag == "thead"
            table.append(line := tables.row(heading=heading, whole="long" not in row.classes))
            plain = replace(look, style=styles.CELL, size_pt=size_pt, keep=look.keep or heading).within(row)
            for cell in own:
                width = sum(columns[cell.column : cell.column + cell.span])
                fill, align = "FBECEB" * ("fail" in row.classes), "bottom" if heading else "top"
                line.append(tables.cell(width, span=cell.span, merge=cell.merge, fill=fill, align=align))
                inner = plain if cell.source is None else plain.within(cell.source)
                if pairs and cell.source is not None and cell.source.tag == "th":
                    inner = replace(inner, bold=False, quiet=True)
                self._fill(line[-1], cell.source, inner)
        self.close().extend((table, element(_GAP)))

    def _verdict(self, node: Element, look: _Look) -> None:
        tone, stamp = _tone(list(node.classes)), (42 if "incomplete" in node.classes else 28) * _MM
        borders = lines(tone, 12, "top", "left", "bottom", "right")
        table = tables.frame([stamp, self._width - stamp], borders=borders, padding=140)
        table.append(row := tables.row())
        row.extend((tables.cell(stamp, fill=tone, align="center"), tables.cell(self._width - stamp)))
        size_pt = 11 if "market" in node.classes else 15
        self._fill(row[-2], node[0], replace(look, bold=True, colour="FFFFFF", size_pt=size_pt, align="center"))
        self._fill(row[-1], node[1], look)
        self.close().extend((table, element(_GAP)))

    def _side_by_side(self, node: Element, look: _Look) -> None:
        table = tables.frame([self._width // 2] * 2, padding=0)
        table.append(row := tables.row())
        for child in node:
            row.append(tables.cell(self._width // 2))
            self._fill(row[-1], child, look.within(child))
        self.close().extend((table, element(_GAP)))

    def _fill(self, cell: Element, source: Element | None, look: _Look) -> None:
        """A cell must hold a paragraph, even if it has nothing to say."""
        flow = _Flow(self._sheet, int(cell.tcPr[0].get(qn("w:w"))) - 2 * tables.PADDING, self._bookmarks)
        if source is not None:
            flow.children(source, look)
        if not flow.close():
            flow._begin(look)
        cell.extend(flow.close())


def _tone(classes: list[str]) -> str:
    return next((_TONES[name] for name in classes if name in _TONES), _UNDECIDED)
