"""The map projection that a projected grid has if an earlier release pickled it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..backends.current import proj
from ..backends.pipelines import TO_RADIANS, pipeline


@dataclass(frozen=True)
class PickledProjection:
    """Projects degrees, or unprojects to them."""

    steps: tuple[str, ...]
    """PROJ steps from radians to eastings and northings."""

    def __call__(self, x: np.ndarray, y: np.ndarray, inverse: bool) -> tuple[np.ndarray, np.ndarray]:
        run = proj().pipeline(pipeline([TO_RADIANS, *self.steps]))
        new_x, new_y = run((x, y), inverse)
        return new_x, new_y


Projection = PickledProjection
"""The name by which a pickle asks for it."""
