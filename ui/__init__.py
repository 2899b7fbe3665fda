"""Everything that touches QGIS."""

from functools import partial

from ..core.aliases import moved_module

__getattr__ = partial(moved_module, __name__)
