"""Decodes text files."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass

from enrolcast.errors import InputError
from enrolcast_service.ingest.limits import FORMATS, NotDataError, UnreadableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (*(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)), "gb18030")
_CHARACTER_SETS = re.compile(r"utf-(8|16|32).*|ascii|(cp|iso8859|mac|koi8|euc|shift|gb|big5|tis).*")
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]{1,40})")
_BEYOND_ASCII = re.compile(rb"[\x80-\xff]")
# Letters and signs of Western Europe in code page 1252, where they never come three in a row.
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÂÃÄÅÆÇÈÉÊÍÎÑÓÔÖØÚÜŒ‘’“”–—€°µ\xa0".encode("cp1252")
_NOT_WESTERN = re.compile(rb"[^\x00-\x7f%b]|[\xc0-\xff]{3}" % _WESTERN)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_CONTROL = re.compile(r"[\x00-\x08]")


@dataclass(frozen=True)
class Text:
    content: str
    encoding: str
    guessed: bool


def character_set(name: str) -> str | None:
    """Python's name for an encoding. Codecs that are not character sets, such as punycode, have none."""
    with suppress(LookupError, ValueError):
        found = codecs.lookup(name).name
        if _CHARACTER_SETS.fullmatch(found):
            return found
    return None


def chosen_encoding(name: str | None) -> str | None:
    found = character_set(name) if name else None
    if name and not found:
        raise InputError(f"{name!r} is not an encoding. Give one such as utf-8 or windows-1252.", "encoding")
    return found


def decode(data: bytes, chosen: str | None) -> Text:
    """What the file marks wins, then UTF-8, then the caller's encoding, and only then a guess."""
    encoding = _marked(data)
    if encoding is None:
        with suppress(UnicodeDecodeError):
            return _text(data.decode(), "utf-8", guessed=False)
        declared = _DECLARED.match(data)
        encoding = chosen or (character_set(declared[1].decode()) if declared else None)
    guessed = encoding is None
    if encoding is None:
        _require_text(data[:4096].decode("latin-1"))
        sample = _lines_beyond_ascii(data)
        if _is_mostly_utf8(sample):
            return _text(data.decode(errors="surrogateescape").translate(_STRAY_BYTES), "utf-8", guessed)
        encoding = _code_page(sample)
    try:
        return _text(data.decode(encoding), encoding, guessed)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UnreadableError(
            f"line {line} is not {encoding} text. Save the file as UTF-8, or set `encoding`."
        ) from None


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > max(len(zeros) // 4, 4 * others.count(0)):
            return encoding
    return None


def _lines_beyond_ascii(data: bytes) -> bytes:
    first = _BEYOND_ASCII.search(data)
    start = max(0, first.start() - 200) if first else 0
    lines = [line for line in data[start : start + 500_000].splitlines() if not line.isascii()]
    return b"\n".join(dict.fromkeys(lines))


def _is_mostly_utf8(sample: bytes) -> bool:
    """As when a Windows program has added a line to a UTF-8 file."""
    valid = sample.decode(errors="ignore")
    return len(valid) - len(valid.encode("ascii", "ignore")) > 2 * (len(sample) - len(valid.encode()))


def _code_page(sample: bytes) -> str:
    # A few place names are too little for statistics, which take "Zürich Süd" for Chinese.
    if not _NOT_WESTERN.search(sample):
        return "cp1252"
    import chardet

    found = chardet.detect(sample, include_encodings=_CODE_PAGES, max_bytes=20_000)
    return character_set(found["encoding"] or "") or "cp1252"


def _require_text(start: str) -> None:
    if _CONTROL.search(start):
        raise NotDataError(f"this is not a format that can be read. Send {FORMATS}.")


def _text(content: str, encoding: str, guessed: bool) -> Text:
    # DOS programs end a file with Ctrl-Z, and some pad it with zeros.
    # Some put a byte-order mark before every cell, where it would hide a quotation mark.
    content = content.replace("\ufeff", "").replace("ï»¿", "").rstrip("\x1a\x00")
    _require_text(content[:4096])
    return Text(content, encoding, guessed)
