"""From a path to text: size limits, compression and encodings, for every kind of input file."""

import codecs
import gzip
import io
import re
import sys
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from mdl_jax.data import limits
from mdl_jax.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CHUNK = 1 << 22
_INVISIBLE = str.maketrans("", "", "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u2060\ufeff")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "'": "", "’": ""})


def load(path: str | Path, limit: int | None = None) -> bytes:
    """The content of a file, or of standard input for "-", with gzip undone."""
    limit = limit or limits.MAX_BYTES
    try:
        if str(path) == "-":
            if sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Give a file name as INPUT.")
            content = _read_up_to(sys.stdin.buffer, limit, "Standard input")
        else:
            file = Path(path).expanduser()
            check_size(file.stat().st_size, str(path), limit)
            with file.open("rb") as stream:
                content = _read_up_to(stream, limit, str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            return _read_up_to(stream, limit, f"{path}, once decompressed,")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Fetch it again.") from error


def open_zip(content: bytes, label: str) -> zipfile.ZipFile:
    """A zip archive (an xlsx workbook is one) whose members fit the size limit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except zipfile.BadZipFile as error:
        raise InputError(f"{label} is a damaged workbook or zip file. Save it again.") from error
    check_size(sum(entry.file_size for entry in archive.infolist()), f"{label}, once unpacked,")
    return archive


def check_size(size: int, label: str, limit: int | None = None) -> None:
    limit = limit or limits.MAX_BYTES
    if size > limit:
        raise InputError(
            f"{label} is above the limit of {limit / 1e6:,g} MB. Keep only the part that you need."
        )


def _read_up_to(stream: BinaryIO | gzip.GzipFile, limit: int, label: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        check_size(content.tell(), label, limit)
    return content.getvalue()


def find_encoding(content: bytes, label: str, chosen: str | None = None) -> tuple[str, bool]:
    """An encoding that decodes all of `content`, and whether it is only a guess."""
    declared = next((name for mark, name in _MARKS if content.startswith(mark)), chosen)
    head = content[:2000]
    if declared is None and head.count(0) > len(head) / 4:
        declared = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if declared:
        if not _decodes(content, declared):
            raise InputError(f"{label} is not valid {declared} text. Save it as UTF-8.")
        return declared, False
    if 0 in head:
        raise InputError(
            f"{label} has NUL bytes, so it is not a text file. Save it as CSV, xlsx or Parquet."
        )
    if _decodes(content, "utf-8"):
        return "utf-8", False
    return _code_page(content, label), True


def _code_page(content: bytes, label: str) -> str:
    sample = content[:_CHUNK].decode("utf-8", errors="replace")
    if (
        0
        < 2 * (damaged := sample.count("\ufffd"))
        < len(re.findall(r"[^\x00-\x7f]", sample)) - damaged
    ):
        line = sample.count("\n", 0, sample.index("\ufffd")) + 1
        raise InputError(
            f"{label}, line {line}: a byte that is not UTF-8, in a file that otherwise is. "
            "Retype that line, or give --encoding."
        )
    # Statistical detection is poor on tables that are nearly all digits. Western text shows
    # itself by accents that stand alone or in pairs; other scripts fill whole words.
    if not re.search(rb"[\x80-\xff]{4}", content) and _decodes(content, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in content[:_CHUNK].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:500]) or content).best()
    if best is None or not _decodes(content, best.encoding):
        raise InputError(f"{label} has an unknown encoding. Save it as UTF-8, or give --encoding.")
    return best.encoding


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        stream = io.TextIOWrapper(io.BytesIO(content), encoding=encoding)
        while stream.read(_CHUNK):
            pass
    except UnicodeError:
        return False
    except LookupError as error:
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8 or cp1252.") from error
    return True


def tidy(text: str) -> str:
    """Text without invisible characters, and with single spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.replace("\x1a", "").split())


def plain(text: str) -> str:
    """Tidy text whose full-width digits and signs are ordinary ones."""
    return tidy(unicodedata.normalize("NFKC", text))


def fold(text: str) -> str:
    """The form in which names are compared: no case, accents or punctuation."""
    text = text.casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if not unicodedata.combining(c)).casefold()
    return " ".join(re.findall(r"[^\W_]+", text.translate(_PLAIN_LETTERS)))


def words(name: str) -> list[str]:
    """The words of a column name, however it joins them: `newCases`, `new_cases`, `New cases`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("%", " percent ")
    return fold(spaced).split()


def quoted(cell: object) -> str:
    """A cell for a one-line message."""
    text = f"{cell:g}" if isinstance(cell, float) else " ".join(str(cell).split())
    return f'"{text[:60]}..."' if len(text) > 60 else f'"{text}"'


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first few of many names, for a message."""
    every = list(names)
    shown = ", ".join(quoted(name) for name in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
