"""Everything that touches QGIS."""

from ..core.aliases import keep_old_names

keep_old_names(__name__)
