"""How the Transform tab names a layer's datums, a target and a transformation."""

from __future__ import annotations

from ....core.base.datums import ELLIPSOID, Datum
from ....core.search.advice import GREATEST_SHOWN_SHARE, accuracy_figure
from ....core.search.candidate import Candidate
from ....core.search.suggest import TargetOption
from ...common.words import tr
from .layer_info import Z_VALUES, LayerInfo


def layer_label(layer_info: LayerInfo) -> str:
    """Returns a text such as "On NAD27 (EPSG:7406), heights above NGVD29"."""
    crs = layer_info.crs
    crs_name = crs.code or crs.horizontal.code or crs.horizontal.name or tr("a custom CRS")
    label = tr("On {} ({})").format(crs.datum or tr("an unknown datum"), crs_name)
    heights = layer_info.heights
    if not heights.datum:
        return label
    if heights.positive_down:
        return tr("{}, depths below {}").format(label, _vertical_name(heights.datum))
    return tr("{}, heights above {}").format(label, _vertical_name(heights.datum))


def target_label(target: TargetOption) -> str:
    """Returns a text such as "ETRS89 (EPSG:4258)" or "Heights above NAP"."""
    if target.crs is None:
        return tr("Heights above {}").format(_vertical_name(target.vertical_datum))
    label = target.crs.name or tr("A custom CRS")
    if target.crs.code:
        label += f" ({target.crs.code})"
    if target.crs.epoch is not None:
        label += tr(" at epoch {:g}").format(target.crs.epoch)
    return label


def target_datum_names(target: TargetOption) -> str:
    """Returns the names of its datums, for the name of a result's file."""
    datums = (target.datums.datum, target.vertical_datum)
    return " ".join(str(datum) for datum in datums if datum)


def height_field_label(name: str) -> str:
    """Returns the text for a field of heights, or for Z_VALUES."""
    if name == Z_VALUES:
        return tr("Z values")
    return name


def candidate_label(candidate: Candidate) -> str:
    """Returns a text such as "0.9 m, BETA2007.gsb", with whatever falls short."""
    accuracy = tr("Not rated")
    if candidate.accuracy is not None:
        accuracy = accuracy_figure(candidate.accuracy)
    steps = candidate.step_names
    if candidate.chain is None:
        steps = tr("missing: {}").format(steps)
    elif not candidate.chain.grids:
        steps = tr("no grid, {}").format(steps)
    label = f"{accuracy}, {steps}"
    if round(candidate.coverage, 2) <= GREATEST_SHOWN_SHARE:
        label += tr(", covers {:.0%}").format(candidate.coverage)
    return label


def _vertical_name(datum: Datum) -> str:
    if datum == ELLIPSOID:
        return tr("the ellipsoid")
    return str(datum)
