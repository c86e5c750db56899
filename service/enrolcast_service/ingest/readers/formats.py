"""Tells a file's format from its content, since names mislead, and unpacks archives."""

import gzip
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from enrolcast_service.ingest.limits import Budget, UnreadableError
from enrolcast_service.ingest.readers.confined import read_workbook, read_xpt
from enrolcast_service.ingest.readers.dataset_json import read_dataset_json
from enrolcast_service.ingest.readers.delimited import read_delimited
from enrolcast_service.ingest.readers.odm import read_odm
from enrolcast_service.ingest.readers.sheet import Reading, Sheet
from enrolcast_service.ingest.readers.signatures import COMPRESSED, GZIP, XLS, XPT, ZIP, ZLIB
from enrolcast_service.ingest.readers.text import decode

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
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"**COMPRESSED**": "a SAS CPORT file, not XPORT",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS data set, not a transport file",
}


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
    """The files in an archive, by path; or the file itself, with an empty path."""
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
        # Python unpacks the other methods without a bound on each step.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UnreadableError("the archive is not compressed with Deflate. Send its files unpacked.")
        budget.files.spend(1)
        budget.unpacked.spend(entry.file_size)
        with _unpacking(), archive.open(entry) as member:
            content = member.read(entry.file_size + 1)
        yield entry.filename[-200:], content


def read_sheets(data: bytes, reading: Reading) -> list[Sheet]:
    is_zipped_workbook = _is_workbook(data)
    if is_zipped_workbook:
        reading.budget.workbook_xml.spend(sum(entry.file_size for entry in _directory(data).infolist()))
    if is_zipped_workbook or data.startswith(XLS):
        # What counts as its unpacked size is the text of its cells.
        reading.budget.unpacked.spend(-len(data))
        return read_workbook(data, reading)
    if data.startswith(XPT):
        reading.budget.unpacked.spend(-len(data))
        return read_xpt(data, reading)
    if data.startswith(COMPRESSED):
        raise UnreadableError("an archive inside an archive is not unpacked. Send the inner one.")
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise UnreadableError(f"this is {what}. Send CSV, Excel, SAS XPT, Dataset-JSON or ODM.")
    text = decode(data, reading.encoding)
    if not text.content or text.content.isspace():
        raise UnreadableError("the file is empty.")
    if markup := _START.match(text.content):
        return read_odm(text, reading) if markup["xml"] else read_dataset_json(text, reading)
    return [read_delimited(text, reading)]
