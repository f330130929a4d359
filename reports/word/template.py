"""The document that the report is written into: a plain one, or a lab's template with its fields filled in."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import docx
from docx.document import Document
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.oxml.ns import qn
from docx.section import Section
from docx.shared import Emu, Mm, Pt, Twips

from reports.errors import RecordError
from reports.word import styles
from reports.word.markup import Element, element

_FIELD = re.compile(r"\{\{\s*(.*?)\s*\}\}")
_REPORT = "report"
_TYPES = "[Content_Types].xml"
_DOTX = b"application/vnd.openxmlformats-officedocument.wordprocessingml.template.main+xml"
_A4_MM = {"page_width": 210, "page_height": 297, "left_margin": 15, "right_margin": 15, "top_margin": 17}
_A4_MM |= {"bottom_margin": 16, "header_distance": 8, "footer_distance": 8, "gutter": 0}
_NARROWEST_MM = 100


@dataclass(frozen=True)
class Sheet:
    document: Document
    styles: Mapping[str, str]  # IDs by name
    place: Element  # an empty paragraph, which the report takes the place of
    width: int  # of the text there, in twips
    new_page: bool = False  # the report must begin one


def plain() -> Sheet:
    document = docx.Document()
    for name, length_mm in _A4_MM.items():
        setattr(document.sections[0], name, Mm(length_mm))
    font = document.styles["Normal"].font
    font.name, font.size = "Arial", Pt(9)
    place = document.element.body.add_p()
    return Sheet(document, styles.provide(document, keep=False), place, width_of(document.sections[0]))


def from_template(data: bytes, fields: Mapping[str, str]) -> Sheet:
    document = docx.Document(_as_document(data))
    body = document.element.body
    body.get_or_add_sectPr()
    for section in sections(document):
        for name in (name for name in _A4_MM if getattr(section, name) is None):
            setattr(section, name, Mm(_A4_MM[name]))
    place, new_page = _place(body)
    for story in stories(document):
        for paragraph in story.iter(qn("w:p")):
            _fill(paragraph, fields)
    width = width_of(Section(place.xpath("following::w:sectPr")[0], document.part))
    if (width_mm := Twips(width).mm) < _NARROWEST_MM:
        raise RecordError(f"its text is {width_mm:.0f} mm wide, and the report needs at least {_NARROWEST_MM} mm.")
    return Sheet(document, styles.provide(document, keep=True), place, width, new_page)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Any fault in the lab's file is a RecordError that names it."""
    try:
        yield
    except RecordError as error:
        raise RecordError(f"{path}: {error}") from None
    except Exception as error:  # a damaged package can raise anything
        raise RecordError(
            f"{path}: cannot be read as a Word template ({type(error).__name__}). "
            "Save it from Word as a .docx or .dotx file, without a password or macros, and not as Strict Open XML."
        ) from error


def sections(document: Document) -> list[Section]:
    """With those that end within a content control, as a cover page can."""
    found = document.element.body.xpath(".//w:sectPr[not(parent::w:sectPrChange)]")
    return [Section(each, document.part) for each in found]


def width_of(section: Section) -> int:
    """Of its text, in twips."""
    margins = (section.left_margin, section.right_margin, section.gutter)
    return int(Emu((section.page_width or 0) - sum(each or 0 for each in margins)).twips)


def stories(document: Document) -> Iterator[Element]:
    """The body, and each header and footer."""
    yield document.element.body
    for relation in document.part.rels.values():
        if relation.reltype in (RELATIONSHIP_TYPE.HEADER, RELATIONSHIP_TYPE.FOOTER):
            yield relation.target_part.element


def _as_document(data: bytes) -> io.BytesIO:
    """A .dotx file differs from a .docx file in one content type, which python-docx refuses."""
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(changed, "w") as target:
        for name in dict.fromkeys(source.namelist()):
            part = source.read(name)
            target.writestr(
                name, part.replace(_DOTX, CONTENT_TYPE.WML_DOCUMENT_MAIN.encode()) if name == _TYPES else part
            )
    return changed


def _place(body: Element) -> tuple[Element, bool]:
    """Where the template says, or else after all that it holds, which is then its cover."""
    for paragraph in body.xpath("w:p"):
        texts = _texts(paragraph)
        if (found := _FIELD.fullmatch("".join(each.text or "" for each in texts).strip())) and found[1] == _REPORT:
            paragraph.addprevious(place := element("<w:p/>"))
            for each in texts:
                each.text = ""
            if _empty(paragraph):
                body.remove(paragraph)
            return place, False
    blocks = body.xpath("w:p | w:tbl | w:sdt")
    while blocks and _empty(blocks[-1]):
        body.remove(blocks.pop())
    last = body.xpath("(.//w:p[not(ancestor::w:txbxContent)])[last()]")
    breaks = 'w:pPr/w:sectPr | w:r/w:br[@w:type="page"][not(following::w:t)]'
    return body.add_p(), bool(last) and not last[0].xpath(breaks)


def _empty(block: Element) -> bool:
    shown = ".//w:t[normalize-space()] | .//w:br | .//w:sectPr | .//w:drawing | .//w:pict | .//w:object | .//w:fldChar"
    return bool(block.tag == qn("w:p") and not block.xpath(shown))


def _texts(paragraph: Element) -> list[Element]:
    """Without those of a text box within it, which has paragraphs of its own."""
    return [each for each in paragraph.iter(qn("w:t")) if next(each.iterancestors(qn("w:p"))) is paragraph]


def _fill(paragraph: Element, fields: Mapping[str, str]) -> None:
    """Word splits what was typed into runs at will, so a field is looked for in the whole paragraph."""
    texts = _texts(paragraph)
    letters = [[each, letter] for each in texts for letter in each.text or ""]
    found = list(_FIELD.finditer("".join(letter for _, letter in letters)))
    for field in found:
        for letter in letters[field.start() : field.end()]:
            letter[1] = ""
        letters[field.start()][1] = _value(field[1], fields)
    for each in texts if found else ():
        each.text = "".join(letter for owner, letter in letters if owner is each)
        each.set(qn("xml:space"), "preserve")


def _value(name: str, fields: Mapping[str, str]) -> str:
    if name == _REPORT:
        raise RecordError("{{ report }} must stand once, as a paragraph of its own in the body, and not in a table.")
    if name not in fields:
        known = [_REPORT, *fields]
        hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, known, 1))
        raise RecordError(f"there is no field {{{{ {name} }}}}.{hint} The fields: {', '.join(known)}.")
    return fields[name]
