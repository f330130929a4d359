"""From a name on disk to text: the one place that knows about size limits, encodings and Windows paths."""

import codecs
import locale
from pathlib import Path

from bench.errors import InputError

MEGABYTE = 1_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A code page is not marked, but the word for hertz or frequency gives it away.
_TELLTALES = (
    ("cp1251", ("Гц", "ГЦ", "гц", "Частота")),
    ("gbk", ("频率", "兆赫")),
    ("cp932", ("周波数",)),
    ("cp949", ("주파수",)),
    ("cp950", ("頻率",)),
)


def resolve(base: Path, written: str | Path) -> Path:
    """The file that a name in a settings file means. Backslashes separate folders on every system."""
    return base / Path(str(written).strip().replace("\\", "/"))


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        size = path.stat().st_size
        if size <= limit_bytes:
            with path.open("rb") as file:
                # A pipe or a device states no size.
                data = file.read(limit_bytes + 1 if size == 0 else -1)
            size = len(data)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.{_namesake(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    if size > limit_bytes:
        raise InputError(f"{path}: larger than the size limit of {limit_bytes // MEGABYTE} MB for such a file.")
    return data


def _namesake(path: Path) -> str:
    """Windows ignores letter case, and Notepad adds a hidden `.txt`."""
    wanted = path.name.casefold()
    try:
        names = [other.name for other in path.parent.iterdir() if other.name.casefold() in (wanted, f"{wanted}.txt")]
    except OSError:
        return ""
    return f" Did you mean {names[0]}?" if names else ""


def decode(data: bytes, path: Path) -> str:
    """Text with `\\n` line ends, from any encoding that Windows programs save."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_narrow(data.removeprefix(codecs.BOM_UTF8))
    except UnicodeDecodeError:
        raise InputError(f"{path}: damaged or cut short: it starts as {encoding} text but does not end so.") from None
    start = text[:4096]
    if sum(character < " " and character not in "\t\r\n\f\0" for character in start) > 2 + len(start) // 50:
        raise InputError(f"{path}: this is not a text file. Save or export it as text.")
    # Old instruments pad with NUL and end with Ctrl-Z; joined files carry marks in the middle.
    for junk in "\0\x1a\ufeff\u200b":
        text = text.replace(junk, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2048]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_narrow(data: bytes) -> str:
    start = data[:20_000]
    told = [page for page, words in _TELLTALES if any(word.encode(page) in start for word in words)]
    for encoding in ("utf-8", *told, locale.getencoding(), "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
