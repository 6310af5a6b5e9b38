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
UNREADABLE = "\ufffd"
RESAVE = "save the file as UTF-8, or name its encoding, as in --encoding cp1251"
FOREIGN_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*+[^\0-\x7f][A-Za-z\x80-\U0010ffff]*")
ACCENTED = "À-ÖØ-öø-ÿŠšŽžŒœ"
JOINING = "\u00a0\u2013\u2014\u2019·\u00d7°ºª"
SIGNS = JOINING + "\u2018“”«»…•€£§©®±²³¹µ¼½¿¡†‡‰"


def files_in(folder: Path) -> list[Path]:
    """The files of a folder in order of name, without hidden ones."""
    try:
        return [p for p in sorted(folder.iterdir()) if p.is_file() and not p.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def read_start(path: Path, size: int) -> bytes:
    """At most the first `size` bytes of a file."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_bytes(path: Path, largest: int = LARGEST_FILE) -> bytes:
    """A file's content. One of more than `largest` bytes is refused."""
    content = read_start(path, largest + 1)
    if len(content) > largest:
        raise InputError(f"{path}: is larger than the limit of {largest // 2**20} MB")
    return content


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    """A file's text, with Unix line ends. What is not Unicode is taken to be Windows-1252."""
    content, source = read_bytes(path, largest), str(path)
    return _finished(_unicode(content, source, None) or content.decode("cp1252", "replace"), source)


def ascii_only(content: bytes) -> str:
    """The ASCII characters of bytes in any encoding, which are enough to tell a file's format."""
    return content.replace(b"\0", b"").decode("ascii", "ignore")


def decode_names(content: bytes, source: str, encoding: str | None = None) -> str:
    """The text of a table, with UNREADABLE for letters that make no sense as Windows-1252.

    That does no harm in a title or a comment. A reader refuses it in a name that it uses.
    """
    text = _unicode(content, source, encoding)
    if text is None:
        text = content.decode("cp1252", "replace")
        words = FOREIGN_WORD.findall(text)
        odd = {word for word in set(words) if not _is_western(word)}
        mostly = sum(word in odd for word in words) > len(words) / 4

        def marked(found: re.Match[str]) -> str:
            word = found[0]
            return re.sub(r"[^\0-\x7f]", UNREADABLE, word) if mostly or word in odd else word

        text = FOREIGN_WORD.sub(marked, text) if odd else text
    return _finished(text, source)


def encoding_error(place: str) -> InputError:
    """The error for a name that holds UNREADABLE."""
    return InputError(f"{place}: the name is in an encoding that cannot be told; {RESAVE}")


def _unicode(content: bytes, source: str, encoding: str | None) -> str | None:
    """The text if its encoding is marked, named or UTF-8, and otherwise None."""
    marked = [name for mark, name in MARKS if content.startswith(mark)]
    if encoding:
        marked.append(encoding)
    if not marked and content[:400].count(0) > len(content[:400]) / 4:
        marked = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    try:
        return content.decode(marked[0] if marked else "utf-8")
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    # Read as a code page, the accents of a file that is mostly UTF-8 would be garbled.
    lenient = content.decode("utf-8", "replace")
    if len(re.findall("[^\x01-\x7f\ufffd]", lenient)) > lenient.count("\ufffd") and not encoding:
        raise InputError(
            f"{source}, line {line}: has a byte that is not UTF-8; retype that line, or {RESAVE}"
        )
    if marked:
        raise InputError(f"{source}, line {line}: is not text in {marked[0]}; {RESAVE}")
    return None


def _finished(text: str, source: str) -> str:
    if "\0" in text:
        raise InputError(f"{source}: is not text in a known encoding; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _is_western(word: str) -> bool:
    """Whether a word is mostly ASCII, with an accent here and there and signs at its ends."""
    core = word.strip(SIGNS)
    if re.search(r"[^\0-\x7f\u00a0]{4}", word) or len(word) - len(core) > 3:
        return False
    if core not in ("", word) and not re.search("[A-Za-z]", core):
        return False
    return all(
        re.fullmatch(f"[A-Za-z{ACCENTED}]*", part)
        and not re.search(f"[{ACCENTED}]{{3}}|^[{ACCENTED}]{{2}}$|[a-z][À-ÞŠŽŒ][a-z]", part)
        for part in re.split(f"[{JOINING}]", core)
    )
