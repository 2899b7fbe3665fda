"""Points as text: one at a time, or a file of them."""

from ..aliases import keep_old_members
from .coordinates import KINDS, ROLES
from .job import transform_point_file
from .single import Point, transform_point
from .transformer import PointTransformer

keep_old_members()

__all__ = ["KINDS", "ROLES", "Point", "PointTransformer", "transform_point", "transform_point_file"]
