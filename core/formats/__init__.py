"""Grid files. Byte order, positive-west, arc-seconds and null markers go no further than this package."""

from .opening import open_grid
from .saving import choose_format, save_grid, saving
from .table import FORMATS, WRITABLE, Format, by_key, extensions

__all__ = ["FORMATS", "WRITABLE", "Format", "by_key", "choose_format", "extensions", "open_grid", "save_grid", "saving"]
