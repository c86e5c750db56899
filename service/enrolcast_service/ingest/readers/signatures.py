"""The bytes with which binary formats begin."""

ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"
ZLIB = (b"\x78\x01", b"\x78\x9c", b"\x78\xda")
COMPRESSED = (ZIP, GZIP, *ZLIB)
XLS = b"\xd0\xcf\x11\xe0"
XPT = b"HEADER RECORD*******LIB"
PARQUET = b"PAR1"
SPSS = (b"$FL2", b"$FL3")
SAS = bytes(12) + b"\xc2\xea\x81\x60"
# Before Stata 13, a file began with its format's number, its byte order and a 1.
STATA = (b"<stata_dta>", *(bytes([number, order, 1]) for number in range(104, 116) for order in (1, 2)))
PACKED = (*COMPRESSED, XLS, PARQUET, *SPSS, SAS)
