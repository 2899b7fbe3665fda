"""Transforms points that are given as text: one at a time, or a file of them.

`transform_points` takes a file, and `transform_typed_point` takes one point. Both plan their run from `PointSettings`.
`reading` turns a file into columns of cells, `detection` finds what those columns mean, `TextTransformer` transforms
them, and `writing` prints the results.
"""

from importlib import import_module

from ..aliases import keep_old_members
from .coordinates import KINDS, ROLES
from .job import PointFileRequest, transform_points
from .settings import PointSettings
from .single import Point, transform_typed_point

keep_old_members()

_LEGACY_NAMES = ("PointTransformer", "transform_point", "transform_point_file")

__all__ = [
    "KINDS",
    "ROLES",
    "Point",
    "PointFileRequest",
    "PointSettings",
    "PointTransformer",
    "transform_point",
    "transform_point_file",
    "transform_points",
    "transform_typed_point",
]


def __getattr__(name: str) -> object:
    """Loads the wrappers that scripts for earlier releases call."""
    if name not in _LEGACY_NAMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module("..legacy.points", __name__), name)
