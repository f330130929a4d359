"""The styles that the report is set in. A template's own style of the same name is used in place of ours."""

from docx.document import Document
from docx.oxml.ns import qn

from reports.word.markup import ARIAL, element, lines, shading

TITLE, CAPTION = "Title", "caption"
HEADINGS = ("heading 1", "heading 2", "heading 3")
TEXT, NOTE, NOTICE, END = "Report Text", "Report Note", "Report Notice", "Report End"
CELL, QUIET, TABLE = "Report Cell", "Report Quiet", "Report Table"
CELL_PT = 7.0

_ACCENT, _GREY = "16324F", "555C64"


def _spacing(before: int, after: int) -> str:
    return f'<w:spacing w:before="{before}" w:after="{after}" w:line="240" w:lineRule="auto"/>'


def _size(size_pt: float) -> str:
    return f'<w:sz w:val="{round(2 * size_pt)}"/>'


def _paragraph(layout: str, font: str = "") -> tuple[str, str]:
    return "paragraph", f"<w:pPr>{layout}</w:pPr><w:rPr>{font}</w:rPr>"


def _heading(layout: str, size_pt: float) -> tuple[str, str]:
    return _paragraph(f"<w:keepNext/>{layout}", f'<w:b/><w:color w:val="{_ACCENT}"/>{_size(size_pt)}')


_STYLES = {
    TITLE: _heading(_spacing(0, 40), 19),
    HEADINGS[0]: _heading(
        f'<w:pBdr>{lines(_ACCENT, 8, "bottom", space_pt=2)}</w:pBdr>{_spacing(260, 80)}<w:outlineLvl w:val="0"/>', 12
    ),
    HEADINGS[1]: _heading(f'{_spacing(160, 60)}<w:outlineLvl w:val="1"/>', 10),
    HEADINGS[2]: _heading(f'{_spacing(120, 40)}<w:outlineLvl w:val="2"/>', 8.5),
    CAPTION: _paragraph(_spacing(0, 60), _size(7.5)),
    TEXT: _paragraph(_spacing(40, 40)),
    NOTE: _paragraph(_spacing(40, 40), _size(7.5)),
    NOTICE: _paragraph(
        f"<w:pBdr>{lines('7A5200', 18, 'left', space_pt=4)}</w:pBdr>{shading('FDF5E1')}{_spacing(40, 40)}"
        '<w:ind w:left="120"/>',
        _size(8),
    ),
    END: _paragraph(
        f'<w:pBdr>{lines(_ACCENT, 8, "top", space_pt=4)}</w:pBdr>{_spacing(240, 0)}<w:jc w:val="center"/>', "<w:b/>"
    ),
    CELL: _paragraph(
        f'{_spacing(20, 20)}<w:ind w:left="0" w:firstLine="0"/><w:jc w:val="left"/>', ARIAL + _size(CELL_PT)
    ),
    QUIET: ("character", f'<w:rPr><w:color w:val="{_GREY}"/></w:rPr>'),
    TABLE: (
        "table",
        f"<w:tblPr><w:tblBorders>{lines('C9CED4', 4, 'bottom', 'insideH')}</w:tblBorders></w:tblPr>"
        f'<w:tblStylePr w:type="firstRow"><w:tcPr>{shading("F1F3F5")}</w:tcPr></w:tblStylePr>',
    ),
}


def provide(document: Document, *, keep: bool) -> dict[str, str]:
    """Add each style that is lacking, or with `keep` false each of them. Returns their IDs by name.

    Word stores a built-in style under its English name in every language, but translates its ID.
    """
    sheet = document.styles.element
    normal = sheet.xpath('w:style[@w:type="paragraph"][@w:default="1"]/@w:styleId')
    ids = {}
    for name, (kind, definition) in _STYLES.items():
        own = next((each for each in sheet.style_lst if (each.name_val or "").lower() == name.lower()), None)
        if own is not None and not (keep and own.styleId and own.get(qn("w:type"), "paragraph") == kind):
            sheet.remove(own)
            own = None
        if own is None:
            style_id = name.title().replace(" ", "")
            while sheet.get_by_id(style_id) is not None:
                style_id += "0"
            own = element(f'<w:style w:type="{kind}" w:styleId="{style_id}"><w:qFormat/>{definition}</w:style>')
            own.name_val = name
            if normal and kind == "paragraph":
                own.basedOn_val = normal[0]
            sheet.append(own)
        ids[name] = own.styleId
    return ids
