"""The lab's logo and photos, made small enough to embed."""

import base64
import io
from pathlib import Path

from reports.errors import RecordError

_LONGEST_SIDE_PX = 1200


def data_uri(path: Path) -> str:
    """The run folder keeps the original. An SVG shown as an image can neither run scripts nor load anything."""
    from PIL import Image, ImageOps

    try:
        if path.suffix.lower() == ".svg":
            return _uri("svg+xml", path.read_bytes())
        with Image.open(path) as opened:
            opened.thumbnail((_LONGEST_SIDE_PX, _LONGEST_SIDE_PX))
            image = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise RecordError(f"{path.name}: cannot be read as a picture. Use a PNG, JPEG or SVG file.") from error
    flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    data = io.BytesIO()
    kind = "png" if flat.getcolors(4096) else "jpeg"  # a drawing keeps its sharp edges
    flat.save(data, kind, quality=80)
    return _uri(kind, data.getvalue())


def _uri(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
