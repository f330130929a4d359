"""report.docx, with and without a lab's Word template."""

import io
import re
import shutil
import zipfile
from pathlib import Path

import docx
import pytest
from docx.enum.section import WD_SECTION
from docx.oxml.ns import qn
from lxml import html
from PIL import Image

from reports import integrity
from reports import model as m
from reports.errors import RecordError
from reports.issue import issue
from reports.render import render
from reports.word import tables
from reports.word.copy import check_word_template, write_copy
from reports.word.markup import element
from tests.reports.pages import source
from tests.reports.runs import LAB, bare, finished, parameter, result, spectrum, start, two_markets

ODD = "<w:p>&amp; {{ x }} \x00\x0b\x1b\uffff\u202e 日本 \U0001f4e1"
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 30 10"><rect width="30" height="10"/></svg>'
OWN_BLOCK = b"""{% block appendix %}Loose <u>text</u><ol><li>first<li>second</ol><img src="data:image/png;base64,AA">
<table><caption>Ours</caption><tr><td rowspan="2">tall<td>a<td>b<tr><td colspan="x"><table><tr><td>inner</table>
</table><table></table><blink>unknown</blink>{% endblock %}"""


def copy_of(run, *arguments, **options):
    return docx.Document(write_copy(run, *arguments, **options).path)


def text_of(story):
    return "\n".join("".join(each.text or "" for each in p.iter(qn("w:t"))) for p in story.iter(qn("w:p")))


def letters(text):
    """Without spaces, and without what stands for a line's sample or a ringed number."""
    return re.sub(r"[\s()—–·]", "", text)


def same_content(run, document, name="report.html"):
    (page,) = html.fromstring(source(run, name)).xpath("//main")
    shown = "".join(page.xpath(".//text()[not(ancestor::svg or ancestor::style)]"))
    notice, _, rest = text_of(document.element.body).partition("\n")
    assert notice.startswith("Editable copy.")
    assert letters(rest) == letters(shown)


def frames(document):
    """The text of every header and of every footer that a page could have."""
    found = {"header": [], "footer": []}
    for section in document.sections:
        for kind, texts in found.items():
            texts += [
                text_of(getattr(section, which + kind).part.element) for which in ("", "first_page_", "even_page_")
            ]
    return found["header"], found["footer"]


def saved(document, path):
    document.save(path)
    return path


def rewritten(path, target, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            if (data := change(name, old.read(name))) is not None:
                new.writestr(name, data)
    return target


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    photo, steps = io.BytesIO(), [m.Step(label=label, value=-45, unit="dB") for label in (ODD, "loss")]
    Image.effect_noise((90, 60), 60).convert("RGB").save(photo, "jpeg")
    pictures = {"logo": "inputs/logo.svg", "photos": (m.Photo(file="inputs/a.jpg", caption=ODD),)}
    run = two_markets(
        tmp_path_factory.mktemp("full"),
        eu=[
            *[result(-90, requirement="ldc", steps=steps, floor=-90, notes=[ODD])] * 2,
            bare("not-applicable", message=ODD),
        ],
        figures=[spectrum(ODD)],
        inputs={"logo.svg": SVG, "a.jpg": photo.getvalue()},
        lab=LAB.model_copy(update={"name": ODD * 20, "deviations": ("Two\nlines",)} | pictures),
        parameters=[parameter(f"scan.p{number}") for number in range(8)],
        simulated=True,
    )
    return run, copy_of(run)


def test_it_has_the_content_of_the_html_letter_for_letter(full):
    same_content(*full)


def test_it_has_real_headings_tables_and_pictures(full):
    _, document = full
    headings = [each.text for each in document.paragraphs if each.style.name == "Heading 1"]
    assert {"1 The job", "R2 Title of ldc ✓ PASS", "5 Authorisation"} <= set(headings)
    (equipment,) = [table for table in document.tables if table.cell(0, 0).text == "Role"]
    assert [bool(row._tr.xpath("w:trPr/w:tblHeader")) for row in equipment.rows] == [True, False]
    logo, photo, plot = document.inline_shapes
    assert [logo.width / logo.height, photo.width / photo.height] == pytest.approx([3, 1.5], abs=0.02)
    assert plot.width.mm == pytest.approx(180, abs=0.1)
    assert SVG in [part.blob for part in document.part.package.iter_parts()]
    body = document.element.body
    assert set(body.xpath(".//w:hyperlink/@w:anchor")) <= set(body.xpath(".//w:bookmarkStart/@w:name"))


def test_every_page_has_the_marks_the_id_and_its_number(full):
    headers, footers = frames(full[1])
    assert all(text.endswith("SIMULATED · DRAFT") for text in headers)
    assert all(text.startswith("Test report R-1 · editable copyPage") for text in footers)
    assert full[1].sections[0].footer.part.element.xpath(".//w:instrText/text()") == ["PAGE", "NUMPAGES"]


def test_a_market_has_its_own_copy_which_follows_its_issue(tmp_path):
    issue(two_markets(tmp_path), "The reviewer", recheck=lambda _: [], category="vehicle")
    copy = write_copy(tmp_path, "vehicle")
    assert copy.path.name == "report-vehicle.docx"
    same_content(tmp_path, document := docx.Document(copy.path), "issued/R-1-VEHICLE.html")
    assert "DRAFT" not in "".join(frames(document)[0])


def test_an_edited_copy_breaks_no_hash_and_is_never_overwritten(tmp_path):
    copy = write_copy(finished(tmp_path)).path
    assert write_copy(tmp_path).kept is None
    copy.write_bytes(b"a day's work")
    shutil.copy(copy, tmp_path / "Final Report.docx")
    assert integrity.differences(tmp_path) == []
    render(tmp_path)
    assert write_copy(tmp_path).kept.read_bytes() == b"a day's work"
    assert integrity.differences(tmp_path) == []
    shutil.copy(copy, tmp_path / "inputs/report.docx")
    with pytest.raises(RecordError, match=r"inputs/report\.docx: added"):
        write_copy(tmp_path)


def test_a_killed_run_and_one_of_the_first_format_have_a_copy_too(tmp_path):
    start(tmp_path / "killed", [result()]).close()
    assert frames(copy_of(tmp_path / "killed"))[0][0].endswith("DRAFT · INCOMPLETE · NOT SEALED")
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path / "old")
    assert "Smallest margin: +1.72 dB" in text_of(copy_of(tmp_path / "old").element.body)
    assert integrity.differences(tmp_path / "old") == []


def test_whatever_a_labs_html_template_adds_is_kept(tmp_path):
    finished(tmp_path, inputs={"lab.html": OWN_BLOCK}, lab=LAB.model_copy(update={"template": "inputs/lab.html"}))
    document = copy_of(tmp_path)
    shown = " ".join(text_of(document.element.body).split())
    assert "Loose text 1. first 2. second [A picture could not be shown.] Ours tall a b inner unknown End" in shown
    assert [cell.text for cell in document.tables[-1].columns[0].cells] == ["tall", "tall"]


def test_a_template_gives_the_cover_the_frame_and_the_styles_in_any_language(tmp_path):
    own = docx.Document()
    cover = own.add_paragraph("For {{ job.cus")
    cover.add_run("tomer }}, {{verdict}}").bold = True
    own.sections[0].different_first_page_header_footer = True
    own.sections[0].header.paragraphs[0].text = "{{ lab.address }}"
    own.sections[0].footer.paragraphs[0]._p.append(element('<w:fldSimple w:instr=" PAGE "><w:r/></w:fldSimple>'))

    def german_dotx(name, data):
        return data.replace(b"document.main", b"template.main").replace(b'"Heading1"', b'"berschrift1"')

    dotx = rewritten(saved(own, tmp_path / "own.docx"), tmp_path / "own.dotx", german_dotx)
    lab = LAB.model_copy(update={"word_template": "inputs/own.dotx"})
    document = copy_of(finished(tmp_path / "run", inputs={"own.dotx": dotx.read_bytes()}, lab=lab))
    cover, notice = document.paragraphs[:2]
    assert (cover.text, notice.paragraph_format.page_break_before) == ("For Example Customer, PASS", True)
    assert next(each for each in document.paragraphs if each.text == "1 The job").style.style_id == "berschrift1"
    headers, footers = frames(document)
    assert headers == ["1 Example Road, Example Town\nDRAFT", "DRAFT", "DRAFT"]
    assert ["Page" in text for text in footers] == [False, True, True]


def test_a_template_without_styles_works_and_none_removes_the_marks(tmp_path):
    own = docx.Document()
    own.add_paragraph("Cover").add_run()._r.append(
        element('<w:pict><v:rect style="position:absolute;z-index:9"/></w:pict>')
    )
    own.add_section(WD_SECTION.NEW_PAGE).header.is_linked_to_previous = False
    own.add_paragraph("{{ report }}")
    own.add_paragraph("Back page")
    own.sections[1].top_margin, own.sections[1].header_distance = -635, 10**8
    hiding = b"<w:docDefaults><w:rPrDefault><w:rPr><w:vanish/></w:rPr></w:rPrDefault></w:docDefaults></w:styles>"

    def bare_styles(name, data):
        return data[: data.index(b"<w:docDefaults")] + hiding if name == "word/styles.xml" else data

    template = rewritten(saved(own, tmp_path / "own.docx"), tmp_path / "bare.docx", bare_styles)
    document = copy_of(finished(tmp_path / "run", simulated=True), word_template=template)
    texts = [each.text for each in document.paragraphs]
    assert (texts[:2], texts[-2:]) == (["SIMULATED · DRAFT", "Cover"], ["End of test report R-1", "Back page"])
    assert "z-index:9" not in document.element.xml
    assert document.paragraphs[texts.index("1 The job")].style.name == "Heading 1"
    assert frames(document)[0] == ["SIMULATED · DRAFT"] * 6
    section = document.sections[1]
    assert section.header.paragraphs[-1].runs[-1].font.hidden is False
    assert section.top_margin > 0 and section.header_distance.mm < 41


def test_a_table_too_wide_for_the_page_is_set_smaller():
    cells = tables.grid(html.fromstring("<table><tr>" + '<td class="n">-105.46</td>' * 15).findall("tr"))
    assert tables.widths(cells, 10_200) == ([680] * 15, 0)
    columns, size_pt = tables.widths(cells, 7_500)
    # In Arial, "-105.46" is 3.39 times as wide as the font is high.
    assert columns == [500] * 15
    assert 5 <= size_pt <= (500 - 2 * tables.PADDING) / 20 / 3.39


def with_text(text, left_mm=20):
    def make(path):
        own = docx.Document()
        own.add_paragraph(text)
        own.sections[0].left_margin = docx.shared.Mm(left_mm)
        own.save(path)

    return make


def with_part(part, data):
    def make(path):
        rewritten(saved(docx.Document(), io.BytesIO()), path, lambda name, old: data if name == part else old)

    return make


def with_a_lost_header(path):
    own = docx.Document()
    own.element.body.sectPr.insert(0, element('<w:headerReference w:type="default" r:id="rId99"/>'))
    own.save(path)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "cannot be read"),
        (lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0"), "Save it from Word as a .docx or .dotx"),
        (with_part("word/document.xml", None), "cannot be read as a Word template"),
        (with_part("word/styles.xml", b"<broken"), "cannot be read as a Word template"),
        (with_a_lost_header, "cannot be read as a Word template"),
        (with_text("{{ job.custmer }}"), "Did you mean job.customer"),
        (with_text("See {{ report }}"), "as a paragraph of its own"),
        (with_text("", left_mm=150), "needs at least 100 mm"),
    ],
)
def test_a_broken_template_is_explained(tmp_path, make, cause):
    make(tmp_path / "own.docx")
    with pytest.raises(RecordError, match=rf"own\.docx: .*{cause}"):
        check_word_template(tmp_path / "own.docx")
