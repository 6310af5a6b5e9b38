"""Bytes on disk to text, whichever way the file was saved."""

import codecs
import re
from pathlib import Path

from zoo.errors import InputError

LARGEST_FILE = 20 * 2**20
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, largest: int = LARGEST_FILE) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > largest:
        raise InputError(f"{path}: is larger than the limit of {largest // 2**20} MB")
    return content


def decode(content: bytes, source: str) -> str:
    """The text, with Unix line ends. What is not Unicode is taken to be Windows-1252."""
    marked = [encoding for mark, encoding in MARKS if content.startswith(mark)]
    if not marked and content[:400].count(0) > len(content[:400]) / 4:
        marked = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    for encoding in marked[:1] or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            _refuse_damaged_utf8(content, error.start, source)
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{source}: is not text in a known encoding; save it as UTF-8")


def _refuse_damaged_utf8(content: bytes, place: int, source: str) -> None:
    """Read as a code page, the accents of a file that is mostly UTF-8 would be garbled."""
    lenient = content.decode("utf-8", "replace")
    if len(re.findall("[^\x01-\x7f\ufffd]", lenient)) > lenient.count("\ufffd"):
        line = content.count(b"\n", 0, place) + 1
        raise InputError(f"{source}, line {line}: has a byte that is not UTF-8; retype that line")


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    return decode(read_bytes(path, largest), str(path))
