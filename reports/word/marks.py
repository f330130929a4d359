"""The marks, the report's ID and the page number, on every page. They take nothing from a template's styles."""

import re
from collections.abc import Sequence

from docx.document import Document
from docx.oxml.ns import qn
from docx.shared import Emu, Mm

from reports.word.markup import ARIAL, VML, Element, element, shading, text
from reports.word.template import sections, stories, width_of

_WATERMARKS = ("SIMULATED", "DRAFT")
_HEADERS = ("header", "first_page_header", "even_page_header")
_FOOTERS = ("footer", "first_page_footer", "even_page_footer")
_FROM_EDGE_MM = (4, 40)
_TOP_OF_PAGE = '<w:framePr w:wrap="around" w:vAnchor="page" w:hAnchor="margin" w:xAlign="right" w:y="280"/>'


def stamp(document: Document, marks: Sequence[str], identity: str, owner: str) -> None:
    """Into each header and footer, whichever of them a page turns out to have. `owner` is for an empty header."""
    words = _run(text(" · ".join(marks)), "A01B14", 10, bold=True)
    watermark = next((mark for mark in marks if mark in _WATERMARKS), "")
    _uncover(document, words if marks else "")
    done: set[Element] = set()
    for index, section in enumerate(sections(document)):
        # A negative margin lets the text run over the header.
        for name in ("top_margin", "bottom_margin"):
            setattr(section, name, Emu(abs(getattr(section, name))))
        for name in ("header_distance", "footer_distance"):
            setattr(section, name, min(max(getattr(section, name), Mm(_FROM_EDGE_MM[0])), Mm(_FROM_EDGE_MM[1])))
        for name in (*_HEADERS, *_FOOTERS):
            own = getattr(section, name)
            if (index and own.is_linked_to_previous) or (story := own.part.element) in done:
                continue
            done.add(story)
            if bare := not story.xpath(".//w:r | .//w:fldSimple | w:tbl"):
                story[:] = []
            if name in _HEADERS:
                left, right = _run(text(owner)) * bare + _watermark(watermark, len(done)), words
            else:
                left, right = _run(text(identity)), "" if _has_page_number(story) else _page_number()
            story.append(_line(left + _run("<w:tab/>") + right, width_of(section)))


def _uncover(document: Document, words: str) -> None:
    """A picture in the body hides the header even from behind the text, so the marks are set over it as well."""
    body = document.element.body
    for story in stories(document):
        for block in list(story):
            anchors = list(block.iter(qn("wp:anchor")))
            shapes = [each for each in block.iter(f"{{{VML}}}*") if "absolute" in each.get("style", "")]
            for anchor in anchors:
                anchor.set("behindDoc", "1")
            for shape in shapes:
                shape.set("style", re.sub(r"z-index:[^;]*;?", "", shape.get("style")).rstrip(";") + ";z-index:-1")
            if story is body and words and (anchors or shapes):
                block.addprevious(_line(words, 0, _TOP_OF_PAGE))


def _has_page_number(story: Element) -> bool:
    return any(code.split()[:1] == ["PAGE"] for code in story.xpath(".//w:instrText/text() | .//w:fldSimple/@w:instr"))


def _line(runs: str, width: int, frame: str = "") -> Element:
    tabs = f'<w:tabs><w:tab w:val="right" w:pos="{width}"/></w:tabs>' * bool(width)
    return element(
        f'<w:p><w:pPr>{frame}{tabs}<w:spacing w:before="0" w:after="0" w:line="240" w:lineRule="auto"/>'
        f'<w:ind w:left="0" w:right="0" w:firstLine="0"/><w:jc w:val="left"/></w:pPr>{runs}</w:p>'
    )


def _run(content: str, colour: str = "444444", size_pt: int = 8, *, bold: bool = False) -> str:
    return (
        f'<w:r><w:rPr>{ARIAL}<w:b w:val="{bold:d}"/><w:vanish w:val="0"/>'
        f'<w:color w:val="{colour}"/><w:spacing w:val="0"/><w:w w:val="100"/><w:position w:val="0"/>'
        f'<w:sz w:val="{2 * size_pt}"/>{shading("FFFFFF") * bold}</w:rPr>{content}</w:r>'
    )


def _page_number() -> str:
    def field(code: str) -> str:
        begin, separate, end = (f'<w:fldChar w:fldCharType="{kind}"/>' for kind in ("begin", "separate", "end"))
        return "".join(map(_run, (begin, f"<w:instrText>{code}</w:instrText>", separate, text("1"), end)))

    return _run(text("Page ")) + field("PAGE") + _run(text(" of ")) + field("NUMPAGES")


def _watermark(word: str, number: int) -> str:
    """The shape that Word's own watermarks have, by whose name it knows one."""
    return _run(
        '<w:pict><v:shapetype id="_x0000_t136" coordsize="21600,21600" o:spt="136" adj="10800" '
        'path="m0,0l21600,0m0,21600l21600,21600e"><v:path textpathok="t"/><v:textpath on="t" fitshape="t"/>'
        f'</v:shapetype><v:shape id="PowerPlusWaterMarkObject{number}" type="#_x0000_t136" o:allowincell="f" '
        f'fillcolor="silver" stroked="f" style="position:absolute;width:{48 * len(word)}pt;height:70pt;rotation:325;'
        "z-index:-1;mso-position-horizontal:center;mso-position-horizontal-relative:margin;"
        'mso-position-vertical:center;mso-position-vertical-relative:margin"><v:fill opacity=".25"/>'
        f'<v:textpath style="font-family:Arial;font-size:1pt" string="{word}"/></v:shape></w:pict>'
    ) * bool(word)
