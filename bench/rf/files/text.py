"""From a name on disk to text: the one place that knows about size limits, encodings and Windows paths."""

import codecs
import locale
import re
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
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)}
# Western text has an accent here and there. Other scripts give runs of them, and bytes that it has no use for.
_NOT_WESTERN = re.compile(r"[\udc81\udc83\udc8d\udc8f\udc90\udc9d]|(?=.{0,3}[\udc80-\udcff])[^\0-\x7f]{4}")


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


def decode(data: bytes, path: Path, *, exact: bool = False) -> str:
    """Text with `\\n` line ends, from any encoding that Windows programs save.

    `exact` is for files whose words are printed in reports: a code page that would have to be guessed is refused.
    """
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_narrow(data.removeprefix(codecs.BOM_UTF8), path, exact)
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


def _decode_narrow(data: bytes, path: Path, exact: bool) -> str:
    start = data[:20_000]
    told = [page for page, words in _TELLTALES if any(word.encode(page) in start for word in words)]
    local = [page for page in [locale.getencoding()] if page.startswith("cp") and page != "cp1252"]
    for encoding in ("utf-8", *told, *local):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    # What is not UTF-8 is taken as Western European, byte by byte: edited files hold both.
    text = data.decode("utf-8", errors="surrogateescape")
    if exact and (foreign := _NOT_WESTERN.search(text)):
        line = text.count("\n", 0, foreign.start()) + 1
        raise InputError(f"{path}, line {line}: the text is in an unknown encoding. Save the file as UTF-8.")
    return text.translate(_WESTERN)
