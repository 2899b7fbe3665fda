"""Transforming point clouds in LAS, and in LAZ where a codec is installed.

Only the coordinates, the CRS and the header's statistics change. Every other byte is copied.
"""

from ..aliases import keep_old_members
from .job import CloudResult, Labels, transform_cloud
from .las import Cloud, is_cloud, open_cloud

keep_old_members()

__all__ = ["Cloud", "CloudResult", "Labels", "is_cloud", "open_cloud", "transform_cloud"]
