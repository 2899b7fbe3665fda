"""Writes a PNG with a palette, without any imaging library."""

from __future__ import annotations

import struct
import zlib

import numpy as np

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS_PER_PIXEL = 8
_PALETTE_COLOUR_TYPE = 3
_DEFAULT_METHODS = (0, 0, 0)
"""Compression, filtering and interlacing."""


def encode_png(pixels: np.ndarray, palette: np.ndarray) -> bytes:
    """Encodes bytes by row and column, which index a palette of bytes with rows of red, green and blue."""
    height, width = pixels.shape
    header = struct.pack(">2I5B", width, height, _BITS_PER_PIXEL, _PALETTE_COLOUR_TYPE, *_DEFAULT_METHODS)
    scanlines = np.pad(pixels, ((0, 0), (1, 0)))  # Each begins with its filter type, and 0 is none.
    chunks = [
        _chunk(b"IHDR", header),
        _chunk(b"PLTE", palette.tobytes()),
        _chunk(b"IDAT", zlib.compress(scanlines.tobytes())),
        _chunk(b"IEND", b""),
    ]
    return _SIGNATURE + b"".join(chunks)


def _chunk(chunk_type: bytes, content: bytes) -> bytes:
    length = struct.pack(">I", len(content))
    checksum = struct.pack(">I", zlib.crc32(chunk_type + content))
    return length + chunk_type + content + checksum
