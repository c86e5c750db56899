"""The bytes with which binary formats begin."""

ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"
ZLIB = (b"\x78\x01", b"\x78\x9c", b"\x78\xda")
COMPRESSED = (ZIP, GZIP, *ZLIB)
XLS = b"\xd0\xcf\x11\xe0"
XPT = b"HEADER RECORD*******LIB"
