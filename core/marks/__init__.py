"""Control marks that are known on two datums: checking a grid against them, and building one from them."""

from ..aliases import keep_old_members
from .build import BuildRequest, Built, build_grid
from .check import Checked, check_grid
from .marks import Marks, Residuals

keep_old_members()

__all__ = ["BuildRequest", "Built", "Checked", "Marks", "Residuals", "build_grid", "check_grid"]
