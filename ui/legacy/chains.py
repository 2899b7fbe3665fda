"""What `ui.geodesy.chains` offered. `core.open_transformation` does this work."""

from __future__ import annotations

from ...core.chain.chain import Chain
from ...core.datums.opening import open_transformation
from ..geodesy.settings import current_settings


def open_applied(
    path: str, unit: str | None = None, null: float | None = None, format: str | None = None, part: str | None = None
) -> Chain:
    """Opens a grid or a .chain file, with the datums that the user has declared in QGIS."""
    return open_transformation(path, unit, null, format=format, part=part, settings=current_settings())
