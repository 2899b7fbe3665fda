"""What the user chose in the Transform tab. It is kept for later layers on that datum, so that the results align."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.base.notices import Notice
from ....core.chain.chain import Chain
from ....core.search.candidate import Candidate
from ....core.search.suggest import TargetOption
from ....core.search.supplied import target_of_chain
from ...common.words import tr
from .layer_info import LayerInfo


@dataclass
class DatumChoice:
    """The choices for the layers on one source datum. None stands for what the user left to the tab."""

    target: TargetOption | None = None
    own_chain: Chain | None = None
    """A grid or chain that the user opened from a file."""
    candidate: Candidate | None = None
    """The transformation that the user picked from the list."""
    candidate_target: TargetOption | None = None
    """The target that `candidate` was chosen for."""

    def own_chain_for(self, layer_info: LayerInfo) -> Chain | None:
        """Returns the user's own chain, unless it only converts heights and the layer has none."""
        if self.own_chain is None:
            return None
        if self.own_chain.moves_positions or layer_info.height_fields:
            return self.own_chain
        return None

    def target_for(self, layer_info: LayerInfo, default: TargetOption | None) -> TargetOption | None:
        """Returns the chosen target if it suits the layer, or else that of the user's own chain, or else `default`."""
        if self.target is not None and (self.target.has_positions or layer_info.height_fields):
            return self.target
        own_chain = self.own_chain_for(layer_info)
        if own_chain is None:
            return default
        return target_of_own_chain(own_chain, layer_info, default)

    def chosen_among(self, candidates: list[Candidate], target: TargetOption) -> Candidate | None:
        """Returns the chosen transformation, if it leads to this target and covers any of the layer."""
        chosen = self._candidate_for(target)
        if chosen is None:
            return None
        for candidate in candidates:
            if candidate.coverage > 0 and _identity(candidate) == _identity(chosen):
                return candidate
        return None

    def warnings(self, candidate: Candidate, target: TargetOption) -> list[Notice]:
        """Returns a warning if this transformation is not the one that the user chose for the target."""
        chosen = self._candidate_for(target)
        if chosen is None or _identity(candidate) == _identity(chosen):
            return []
        message = tr(
            "You chose {}, which does not apply to this layer. The result may not align with the earlier ones."
        )
        return [Notice("chosen-transformation-not-used", message.format(chosen.step_names))]

    def _candidate_for(self, target: TargetOption) -> Candidate | None:
        if self.candidate_target is not None and self.candidate_target.datums == target.datums:
            return self.candidate
        return None


class RememberedChoices:
    """The choices for each source datum."""

    def __init__(self) -> None:
        self._by_datum: dict[str, DatumChoice] = {}

    def of(self, layer_info: LayerInfo) -> DatumChoice:
        """Returns the choices for a layer's datum. If that is unknown, only layers in the same CRS share them."""
        key = layer_info.crs.datum.code or layer_info.crs.horizontal.wkt
        return self._by_datum.setdefault(key, DatumChoice())

    def clear(self) -> None:
        """Forgets all choices."""
        self._by_datum.clear()


def target_of_own_chain(chain: Chain, layer_info: LayerInfo, present: TargetOption | None) -> TargetOption | None:
    """Returns the target that a chain leads the layer to. That is `present` unless the chain says otherwise."""
    position = layer_info.points.centre
    return target_of_chain(chain, layer_info.crs, heights=layer_info.heights.datum, position=position, present=present)


def _identity(candidate: Candidate) -> list[str]:
    """Returns what identifies a transformation whatever the layer: its EPSG codes, or the user's own files."""
    if candidate.operations or candidate.chain is None:
        return [operation.code for operation in candidate.operations]
    return [str(path) for path in candidate.chain.paths]
