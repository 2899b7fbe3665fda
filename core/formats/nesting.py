"""From the parent names in a file to a tree."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.bounds import ON_LINE
from ..grids.grid import SubGrid


def link(subgrids: Sequence[SubGrid], parents: Sequence[str | None]) -> tuple[SubGrid, ...]:
    """Sub-grids with their parents. A parent of "", or one that is missing, makes a root; None nests by extent.

    Among namesakes the parent is the smallest that holds the child.
    """
    boxes = np.array([(-b.west, -b.south, b.east, b.north) for b in (subgrid.lattice.bounds for subgrid in subgrids)])
    areas = (boxes[:, 0] + boxes[:, 2]) * (boxes[:, 1] + boxes[:, 3])
    by_name = defaultdict(list)
    for index, subgrid in enumerate(subgrids):
        by_name[subgrid.name].append(index)
    linked = []
    for index, (subgrid, wanted) in enumerate(zip(subgrids, parents)):
        named = by_name.get(wanted, []) if wanted else []
        parent = named[0] if named else None
        if wanted is None or len(named) > 1:
            among = np.arange(len(subgrids)) if wanted is None else np.array(named)
            larger = (areas[among] > areas[index]) | ((areas[among] == areas[index]) & (among < index))
            holders = among[larger & (boxes[among] >= boxes[index] - ON_LINE).all(axis=1)]
            others = (candidate for candidate in named if candidate != index)
            parent = int(holders[areas[holders].argmin()]) if holders.size else next(others, None)
        missing = wanted if wanted and not named else ""
        linked.append(replace(subgrid, parent=parent, missing_parent=missing))
    return tuple(linked)
