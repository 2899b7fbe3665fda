"""Point clouds in LAS, and in LAZ where there is a codec."""

from .job import CloudResult, Labels, transform_cloud
from .las import Cloud, is_cloud, open_cloud

__all__ = ["Cloud", "CloudResult", "Labels", "is_cloud", "open_cloud", "transform_cloud"]
