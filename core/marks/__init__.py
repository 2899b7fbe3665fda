"""Control marks, which are points known on two datums: checking a grid against them, and building one from them.

`check.check_grid` and `build.build_grid` are the two jobs. They take degrees and metres: `planning` and
`height_columns` make those from a user's coordinates, and decide what follows from their CRSs.

A build goes through these modules in turn:

    screening     leaves out the marks that cannot be used
    trend         removes a base grid, or a translation of the ellipsoid
    fitting       fits the remainder by `collocation`, without the marks that `blunders` rejects
    gridding      chooses the extent and the spacing of the grid
    prediction    gives the value and the accuracy at each node
    node_values   rounds them and makes the grid
"""

from ..aliases import keep_old_members
from .build import BuildRequest, Built, build_grid
from .check import Checked, check_grid
from .marks import Marks, Residuals

keep_old_members()

__all__ = ["BuildRequest", "Built", "Checked", "Marks", "Residuals", "build_grid", "check_grid"]
