"""Everything that needs QGIS: it turns layers and widgets into requests to the core, and shows the results."""

from functools import partial

from ..core.aliases import moved_module

# Scripts may ask for a module by an earlier name, such as `ui.crs`.
__getattr__ = partial(moved_module, __name__)
