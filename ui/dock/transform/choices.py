"""What the user chose in the Transform tab. It is kept for later layers on that datum, so that the results align."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.base.notices import Notice
from ....core.chain.chain import Chain
from ...common.words import tr
from ...finding.advice import means_of
from ...finding.targets import Target
from ...finding.ways import Way
from ...geodesy.crs import wkt
from .layer_ways import target_of
from .subject import Subject


@dataclass
class DatumChoice:
    """The choices for the layers on one source datum. None stands for what the user left to the tab."""

    target: Target | None = None
    own_chain: Chain | None = None
    """A grid or chain that the user opened from a file."""
    way: Way | None = None
    """The transformation that the user picked from the list."""
    way_target: Target | None = None
    """The target that `way` was chosen for."""

    def own_chain_for(self, subject: Subject) -> Chain | None:
        """Returns the user's own chain, unless it only converts heights and the layer has none."""
        if self.own_chain is None:
            return None
        if self.own_chain.moves_positions or subject.heights:
            return self.own_chain
        return None

    def target_for(self, subject: Subject, offered: list[Target]) -> Target | None:
        """Returns the chosen target if it suits the layer, or else that of the user's own chain, or else None."""
        if self.target is not None:
            if self.target.end.datum:
                return self.target
            # A target of heights alone carries the CRS of the layer that it was made for.
            if subject.heights:
                return self.target._replace(crs=subject.layer.crs())
        own_chain = self.own_chain_for(subject)
        if own_chain is None:
            return None
        default_target = None
        if offered:
            default_target = offered[0]
        return target_of(own_chain, subject, default_target)

    def index_among(self, ways: list[Way], target: Target) -> int | None:
        """Returns the index of the chosen transformation, if it leads to this target and covers any of the layer."""
        chosen = self._way_to(target)
        if chosen is None:
            return None
        for index, way in enumerate(ways):
            if way.coverage and _identity(way) == _identity(chosen):
                return index
        return None

    def warnings(self, way: Way, target: Target) -> list[str]:
        """Returns a warning if this transformation is not the one that the user chose for the target."""
        chosen = self._way_to(target)
        if chosen is None or _identity(way) == _identity(chosen):
            return []
        message = tr("You chose {}, which does not cover this layer. The result may not align with the earlier ones.")
        return [Notice("chosen-transformation-not-used", message.format(means_of(chosen)))]

    def _way_to(self, target: Target) -> Way | None:
        if self.way_target is not None and self.way_target.end == target.end:
            return self.way
        return None


class RememberedChoices:
    """The choices for each source datum."""

    def __init__(self) -> None:
        self._by_datum: dict[str, DatumChoice] = {}

    def of(self, subject: Subject) -> DatumChoice:
        """Returns the choices for a layer's datum. If that is unknown, only layers in the same CRS share them."""
        key = subject.end.datum.code
        if not key:
            key = wkt(subject.layer.crs())
        return self._by_datum.setdefault(key, DatumChoice())

    def clear(self) -> None:
        """Forgets all choices."""
        self._by_datum.clear()


def _identity(way: Way) -> list[str]:
    """Returns what identifies a transformation whatever the layer: its EPSG codes, or the user's own files."""
    if way.listings or way.chain is None:
        return [listing.code for listing in way.listings]
    return [str(path) for path in way.chain.paths]


Choices = RememberedChoices  # TRANSITION
