"""What python-docx has no interface for is written as WordprocessingML. Lengths are in twips, 20 to the point."""

from typing import Any
from xml.sax.saxutils import escape

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

# An element of lxml, which has no type annotations.
Element = Any

ARIAL = '<w:rFonts w:ascii="Arial" w:hAnsi="Arial"/>'
VML = "urn:schemas-microsoft-com:vml"
_NAMESPACES = f'{nsdecls("w", "a", "r")} xmlns:v="{VML}" xmlns:o="urn:schemas-microsoft-com:office:office"'


def element(xml: str) -> Element:
    return parse_xml(f"<root {_NAMESPACES}>{xml}</root>")[0]


def text(words: str) -> str:
    return f'<w:t xml:space="preserve">{escape(words)}</w:t>'


def shading(fill: str) -> str:
    return f'<w:shd w:val="clear" w:color="auto" w:fill="{fill}"/>'


def lines(colour: str, eighths_pt: int, *sides: str, space_pt: int = 0) -> str:
    return "".join(
        f'<w:{side} w:val="single" w:sz="{eighths_pt}" w:space="{space_pt}" w:color="{colour}"/>' for side in sides
    )
