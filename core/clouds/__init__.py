"""Point clouds in LAS, and in LAZ where there is a codec."""

from ..aliases import keep_old_members
from .job import CloudResult, Labels, transform_cloud
from .las import Cloud, is_cloud, open_cloud

keep_old_members()

__all__ = ["Cloud", "CloudResult", "Labels", "is_cloud", "open_cloud", "transform_cloud"]
