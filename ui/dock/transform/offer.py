"""What the Transform tab offers for a layer and a target: the search's candidates, then the user's own files."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.base.datums import Datum
from ....core.base.errors import InputError
from ....core.base.notices import Notice
from ....core.chain.chain import Chain
from ....core.crs.heights import HeightInfo
from ....core.crs.projection import same_positions
from ....core.datums.matching import ReferenceSystemInfo
from ....core.search.building import candidate_without_steps
from ....core.search.candidate import Candidate
from ....core.search.find import SearchResult, search_between, searchable_datums
from ....core.search.grid_files import GridFileIndex
from ....core.search.ranking import better_but_lacking_grid
from ....core.search.suggest import TargetOption
from ....core.search.supplied import supplied_candidates
from ...common.words import tr
from .layer_info import Z_VALUES, LayerInfo


@dataclass(frozen=True)
class Offer:
    """The transformations to list."""

    search: SearchResult
    candidates: list[Candidate]
    default: Candidate | None
    """The one to start on."""
    problem: Notice | None = None
    """Why nothing can be offered, if it is not that the EPSG database has nothing."""

    def lacking_grid(self, chosen: Candidate) -> Candidate | None:
        """Returns the candidate whose missing grid the user should hear of: the chosen one, or a better one."""
        if chosen.chain is None:
            return chosen
        return better_but_lacking_grid(chosen, self.candidates, self.search.points)

    def why_empty(self) -> Notice:
        """Returns the reason why there is no candidate."""
        if self.problem is not None:
            return self.problem
        if not self.search.nothing_needed:
            text = tr("The EPSG database has no transformation there for this area. Choose another target, or a grid.")
            return Notice("no-transformation", text)
        vertical_datum = self.search.source.vertical_datum
        if vertical_datum and not self.search.target.datum:
            return Notice("same-datum", tr("The layer's heights are above {} already.").format(vertical_datum))
        return Notice("same-datum", tr("The layer is on that datum already. QGIS's Reproject Layer is exact."))


def keeps_positions(layer_info: LayerInfo, target: TargetOption) -> bool:
    """Returns whether a target asks for nothing but other heights."""
    if target.crs is None or not target.has_positions:
        return True
    return same_positions(target.crs, layer_info.crs)


def height_fields_for(layer_info: LayerInfo, target: TargetOption | None) -> list[str]:
    """Returns the places of heights that the user can choose from for a target."""
    if target is None or not target.vertical_datum:
        return []
    if Z_VALUES in layer_info.height_fields and not keeps_positions(layer_info, target):
        return [Z_VALUES]  # A run that moves positions converts nothing else.
    return layer_info.height_fields


def offer_for(
    layer_info: LayerInfo, target: TargetOption, *, height_field: str, own_chain: Chain | None, index: GridFileIndex
) -> Offer:
    """Searches for the transformations. `own_chain` is a grid or a chain that the user has opened."""
    heights = layer_info.data_by_field[height_field].heights
    source_datums = ReferenceSystemInfo.of(layer_info.crs).with_vertical_datum(heights.datum)
    target_datums = target.datums
    if not layer_info.height_fields:
        target_datums = target_datums.with_vertical_datum(Datum())

    search = SearchResult(source_datums, target_datums, points=layer_info.points, index=index, candidates=[])
    problem = None
    try:
        _check_searchable(layer_info, target)
        search = search_between(source_datums, target_datums, layer_info.points, index)
    except InputError as error:
        problem = Notice(error.code, str(error))

    supplied = supplied_candidates(search, own_chain)
    candidates = [*search.candidates, *supplied]
    if problem is None and search.nothing_needed and _counts_heights_otherwise(heights, target):
        if layer_info.is_raster or height_field != Z_VALUES:
            text = tr("Only the unit or the direction of the heights differs. This tab changes that only for Z values.")
            problem = Notice("heights-not-rescaled", text)
        elif Z_VALUES in layer_info.height_fields:
            candidates.append(candidate_without_steps(layer_info.crs.datum))
    default = search.chosen
    if supplied and (own_chain is not None or default is None):
        default = supplied[0]
    elif default is None and candidates:
        default = candidates[0]
    return Offer(search=search, candidates=candidates, default=default, problem=problem)


def _counts_heights_otherwise(heights: HeightInfo, target: TargetOption) -> bool:
    wanted = HeightInfo.of(target.crs)
    return bool(heights.unit and wanted.unit) and heights.axis != wanted.axis


def _check_searchable(layer_info: LayerInfo, target: TargetOption) -> None:
    searchable_datums(layer_info.crs.horizontal, tr("the layer"))
    if target.crs is not None:
        searchable_datums(target.crs, tr("the target"))
