"""Tells a file's format from its content, since names mislead, and unpacks archives."""

import gzip
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from enrolcast_service.ingest.limits import FORMATS, Budget, NotDataError, UnreadableError
from enrolcast_service.ingest.readers.confined import read_confined, read_workbook, read_xpt
from enrolcast_service.ingest.readers.dataset_json import read_dataset_json
from enrolcast_service.ingest.readers.delimited import read_delimited
from enrolcast_service.ingest.readers.odm import read_odm
from enrolcast_service.ingest.readers.sheet import Reading, Sheet
from enrolcast_service.ingest.readers.signatures import (
    COMPRESSED,
    GZIP,
    PARQUET,
    SAS,
    SPSS,
    STATA,
    XLS,
    XPT,
    ZIP,
    ZLIB,
)
from enrolcast_service.ingest.readers.text import Text, decode

_ZIP_ENTRY = b"PK\x01\x02"
_MAX_ZIP_ENTRIES = 5_000
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.DS_Store$|Thumbs\.db$|~\$)|/$")
_START = re.compile(r'\s*(?:(?P<xml><[?!\w])|(?P<json>\{\s*["}]|\[\s*[\[{]))')
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    OSError,
    EOFError,
    ValueError,
    OverflowError,
    RuntimeError,
)
_BINARY: dict[str, bytes | tuple[bytes, ...]] = {
    "stata": STATA,
    "spss": SPSS,
    "sas7bdat": SAS,
    "parquet": PARQUET,
}
_TAG = re.compile(r"<!--.*?(?:-->|$)|<([\w:.-]+)", re.DOTALL)
_HTML_ROOTS = {"html", "head", "meta", "style", "title", "body", "table", "div", "p", "br", "h1", "h2", "h3"}
# Documents, pictures and the scripts that load an export. Some would pass for CSV.
_SIDE_FILE = re.compile(
    r"\.(pdf|docx?|pptx?|rtf|md|log|png|jpe?g|gif|svg|css|js|xs[dl]t?|dtd|ini|ya?ml|sas|sps|do|r|py|sql|bat|sh"
    r"|sas7bcat|md5|sha\d*)$|(^|/)_?(read.?me|licen[cs]e|lisez.?moi|liesmich)[^/]*$",
    re.IGNORECASE,
)
_DATA_FILE = re.compile(
    r"(^|/)[^.]*$|\.(csv|tsv|tab|txt|dat|xls.?|ods|xpt|sas7bdat|dta|z?sav|parquet|(nd)?json|dsjc|xml|odm|zip|gz)$",
    re.IGNORECASE,
)


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise UnreadableError("the file is damaged, cut short or has a password. Save it again.") from None


def _directory(data: bytes) -> zipfile.ZipFile:
    if data.count(_ZIP_ENTRY) > _MAX_ZIP_ENTRIES:
        raise UnreadableError(f"the archive has over {_MAX_ZIP_ENTRIES:,} entries.")
    with _unpacking():
        return zipfile.ZipFile(io.BytesIO(data))


def _is_workbook(data: bytes) -> bool:
    return data.startswith(ZIP) and not _WORKBOOK_PARTS.isdisjoint(_directory(data).namelist())


def unpack(data: bytes, budget: Budget) -> list[tuple[str, bytes]]:
    """The files in an archive, by path; or the file itself, with an empty path. Side files come empty."""
    most = int(budget.unpacked.left) + 1
    if data.startswith(ZIP) and not _is_workbook(data):
        return list(_members(_directory(data), budget))
    with _unpacking():
        if data.startswith(GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most)
        elif data.startswith(ZLIB):
            stream = zlib.decompressobj()
            data = stream.decompress(data, most)
            if not stream.eof and len(data) < most:
                raise EOFError
    budget.files.spend(1)
    budget.unpacked.spend(len(data))
    return [("", data)]


def _members(archive: zipfile.ZipFile, budget: Budget) -> Iterator[tuple[str, bytes]]:
    for entry in archive.infolist():
        if _CLUTTER.search(entry.filename):
            continue
        if _SIDE_FILE.search(entry.filename[-200:]):
            yield entry.filename[-200:], b""
            continue
        # Python unpacks the other methods without a bound on each step.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UnreadableError("the archive is not compressed with Deflate. Send its files unpacked.")
        budget.files.spend(1)
        budget.unpacked.spend(entry.file_size)
        with _unpacking(), archive.open(entry) as member:
            content = member.read(entry.file_size + 1)
        yield entry.filename[-200:], content


def is_named_as_data(path: str) -> bool:
    """Whether patients may be lost if this file of an archive is passed over."""
    return bool(_DATA_FILE.search(path))


def read_sheets(data: bytes, reading: Reading) -> list[Sheet]:
    is_zipped_workbook = _is_workbook(data)
    if is_zipped_workbook:
        reading.budget.workbook_xml.spend(sum(entry.file_size for entry in _directory(data).infolist()))
    if is_zipped_workbook or data.startswith(XLS):
        return read_workbook(data, reading)
    if data.startswith(XPT):
        return read_xpt(data, reading)
    for kind, start in _BINARY.items():
        if data.startswith(start) and (kind != "parquet" or b"\0" in data[:4096]):
            return read_confined(kind, data, reading)
    if data.startswith(COMPRESSED):
        raise UnreadableError("an archive inside an archive is not unpacked. Send the inner one.")
    if data.startswith(b"%PDF"):
        raise NotDataError(f"this is a PDF. Send {FORMATS}.")
    if data.startswith(b"**COMPRESSED**"):
        raise UnreadableError(f"this is a SAS CPORT file, not XPORT. Send {FORMATS}.")
    text = decode(data, reading.encoding)
    if not text.content or text.content.isspace():
        raise NotDataError("the file is empty.")
    if markup := _START.match(text.content):
        return _read_markup(text, reading) if markup["xml"] else read_dataset_json(text, reading)
    return [read_delimited(text, reading)]


def _read_markup(text: Text, reading: Reading) -> list[Sheet]:
    reading.budget.marks.spend(sum(map(text.content.count, "<=")))
    tags = (found[1] for found in _TAG.finditer(text.content[:20_000]) if found[1])
    root = next(tags, "ODM").rpartition(":")[2]
    if root == "ODM":
        return read_odm(text, reading)
    kind = "html" if root.lower() in _HTML_ROOTS else "xml"
    sheets = read_confined(kind, text.content.encode(), reading)
    return [replace(sheet, encoding=text.encoding, encoding_guessed=text.guessed) for sheet in sheets]
