"""What the user chose in the Transform tab. It holds for later layers on the same datum, so that they still meet."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.chain.chain import Chain
from ...common.words import tr
from ...finding.advice import means_of
from ...finding.targets import Target
from ...finding.ways import Way
from ...geodesy.crs import wkt
from .layer_ways import target_of
from .subject import Subject


@dataclass
class Choice:
    """For one source datum. None stands for what was left to the tab."""

    target: Target | None = None
    own_chain: Chain | None = None
    way: Way | None = None
    way_target: Target | None = None
    """The target that `way` was chosen for."""

    def own_chain_for(self, subject: Subject) -> Chain | None:
        """A geoid is of no use to a layer without heights."""
        if self.own_chain is not None and (self.own_chain.moves_positions or subject.heights):
            return self.own_chain
        return None

    def target_for(self, subject: Subject, offered: list[Target]) -> Target | None:
        if self.target is not None:
            if self.target.end.datum:
                return self.target
            # A target of heights alone carries the CRS of the layer that it was made for.
            if subject.heights:
                return self.target._replace(crs=subject.layer.crs())
        own_chain = self.own_chain_for(subject)
        if own_chain is not None:
            return target_of(own_chain, subject, next(iter(offered), None))
        return None

    def index_among(self, ways: list[Way], target: Target) -> int | None:
        """Of the chosen way, if it leads to this target and covers any of the layer."""
        chosen = self._way_to(target)
        if chosen is None:
            return None
        for index, way in enumerate(ways):
            if way.coverage and _identity(way) == _identity(chosen):
                return index
        return None

    def warnings(self, way: Way, target: Target) -> list[str]:
        chosen = self._way_to(target)
        if chosen is None or _identity(way) == _identity(chosen):
            return []
        text = tr("You chose {}, which does not cover this layer. The result may not meet the earlier ones.")
        return [text.format(means_of(chosen))]

    def _way_to(self, target: Target) -> Way | None:
        if self.way_target is not None and self.way_target.end == target.end:
            return self.way
        return None


class Choices:
    def __init__(self) -> None:
        self._by_datum: dict[str, Choice] = {}

    def of(self, subject: Subject) -> Choice:
        """Layers whose datum is unknown share a choice only if they have the same CRS."""
        key = subject.end.datum.code or wkt(subject.layer.crs())
        return self._by_datum.setdefault(key, Choice())

    def clear(self) -> None:
        self._by_datum.clear()


def _identity(way: Way) -> list[str]:
    """The same for any layer: the registry's codes, or the user's own files."""
    if way.listings or way.chain is None:
        return [listing.code for listing in way.listings]
    return [str(path) for path in way.chain.paths]
