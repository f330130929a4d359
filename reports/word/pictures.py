"""The pictures of the page, which are all data URIs, as pictures in the document."""

import base64
import io
import re
from urllib.parse import unquote_to_bytes

from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.part import Part
from docx.parts.document import DocumentPart
from docx.shared import Emu, Twips
from PIL import Image, ImageDraw

from reports.word.markup import Element, element

_TWIPS_PER_PIXEL = 15
_SVG = (
    '<a:extLst><a:ext uri="{{96DAC541-7B7A-43D3-8B79-37D633B846F1}}"><asvg:svgBlip r:embed="{}" '
    'xmlns:asvg="http://schemas.microsoft.com/office/drawing/2016/SVG/main"/></a:ext></a:extLst>'
)


def picture(part: DocumentPart, uri: str, description: str, width: int, height: int) -> Element | None:
    """A run with the picture, no larger than this in twips. None if it cannot be read."""
    head, _, payload = uri.partition(",")
    svg = head.startswith("data:image/svg")
    try:
        data = base64.b64decode(payload) if head.endswith(";base64") else unquote_to_bytes(payload)
        image = _stand_in(data) if svg else Image.open(io.BytesIO(data))
        stream = io.BytesIO(data)
        if image.format not in ("PNG", "JPEG") or (image.format == "JPEG" and "jfif" not in image.info):
            image.convert("RGBA").save(stream := io.BytesIO(), "png")
    except (OSError, ValueError, ZeroDivisionError, Image.DecompressionBombError):
        return None
    scale = min(_TWIPS_PER_PIXEL, width / image.width, height / image.height) * Twips(1)
    inline = part.new_pic_inline(stream, Emu(round(image.width * scale)), Emu(round(image.height * scale)))
    inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
    inline.docPr.set("descr", description)
    if svg:
        assert part.package is not None
        original = Part(part.package.next_partname("/word/media/drawing%d.svg"), "image/svg+xml", data, part.package)
        inline.xpath(".//a:blip")[0].append(element(_SVG.format(part.relate_to(original, RELATIONSHIP_TYPE.IMAGE))))
    run = element("<w:r/>")
    run.add_drawing(inline)
    return run


def _stand_in(svg: bytes) -> Image.Image:
    """Word draws an SVG file itself, but wants a bitmap of the same shape for programs that cannot."""
    tag = b"".join(re.findall(rb"<svg\b[^>]*>", svg)[:1])
    box = re.findall(rb'viewBox=["\']\s*[-\d.]+[\s,]+[-\d.]+[\s,]+([\d.]+)[\s,]+([\d.]+)', tag)
    sides = [re.findall(rb'\s%s=["\']([\d.]+)' % side, tag) for side in (b"width", b"height")]
    width, height = map(float, box[0] if box else [side[0] for side in sides] if all(sides) else (2, 1))
    image = Image.new("RGB", (400, min(max(round(400 * height / width), 20), 4000)), "white")
    ImageDraw.Draw(image).text((4, 2), "This SVG picture shows in Word 2016 or later.", "grey")
    return image
