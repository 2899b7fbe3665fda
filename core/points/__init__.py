"""Transforms points that are given as text: one at a time, or a file of them.

`reading` turns a file into columns of cells, `detection` finds what those columns mean, `PointTransformer` transforms
them, and `writing` prints the results. `job` takes a file through these stages, and `single` takes a typed point.
"""

from ..aliases import keep_old_members
from .coordinates import KINDS, ROLES
from .job import transform_point_file
from .single import Point, transform_point
from .transformer import PointTransformer

keep_old_members()

__all__ = ["KINDS", "ROLES", "Point", "PointTransformer", "transform_point", "transform_point_file"]
