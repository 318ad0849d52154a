"""bgzip, from section 4.1 of the SAM specification: gzip members that state their size."""

import struct
import zlib

_HEADER = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"
_BLOCK = 0xFF00  # so that even incompressible bytes fit into a member of 64 KiB
_FRAME = 26  # the bytes of a member around its compressed data
BGZIP_END = _HEADER + b"\x1b\0\x03\0" + bytes(8)
LEVEL = 4  # of gzip: files are a few percent larger than at level 6, in half the time


def is_bgzip(start: bytes) -> bool:
    """The bytes in between hold a time and a system, and may be any."""
    return start[:4] == _HEADER[:4] and start[12:16] == _HEADER[12:]


def bgzip(data: bytes | memoryview) -> bytes:
    """Members of a bgzip file. `BGZIP_END` must follow the last."""
    members = []
    for start in range(0, len(data), _BLOCK):
        block = data[start : start + _BLOCK]
        packed = zlib.compress(block, LEVEL, wbits=-zlib.MAX_WBITS)
        size = struct.pack("<H", len(packed) + _FRAME - 1)
        members += [_HEADER, size, packed, struct.pack("<II", zlib.crc32(block), len(block))]
    return b"".join(members)
