"""Reading and writing grid files.

Byte order, positive-west longitudes, arc-seconds and NoData values are dealt with here. The rest of the core sees
degrees, east and north positive, and NaN.
"""

from .opening import open_grid
from .saving import choose_format, save_grid, saving
from .table import FORMATS, WRITABLE, Format, by_key, extensions

__all__ = ["FORMATS", "WRITABLE", "Format", "by_key", "choose_format", "extensions", "open_grid", "save_grid", "saving"]
