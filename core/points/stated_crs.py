"""Weighs the CRS or the datum that a point file states against the one that the user chose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..base.datums import Datum
from ..base.notices import Notice
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..crs.epsg import epsg
from ..crs.lookup import ellipsoid_coded
from ..crs.projection import projection_or_none, same_positions
from ..datums.matching import DatumMatch, ReferenceSystemInfo, compare_vertical_datums
from .detection.preamble import Preamble


class InputCrs(NamedTuple):
    """The CRS that a file's points are taken to be in, and a warning if the file disagrees."""

    crs: Crs | None
    warning: Notice | None = None


def input_crs(preamble: Preamble, chosen: Crs | None, chain: Chain) -> InputCrs:
    """The user's choice wins. Without one, a CRS that the file states is used, or else a datum that it names."""
    if preamble.crs:
        return _from_stated_crs(preamble.crs, chosen)
    datums = {_first_datum(words) for words in preamble.datums} - {Datum()}
    if len(datums) == 1 and chain.moves_positions:
        return _from_named_datum(datums.pop(), chosen, chain)
    return InputCrs(chosen)


def _first_datum(words: Sequence[str]) -> Datum:
    for word in words:
        datum = epsg().datum_named(word)
        if datum:
            return datum
    return Datum()


def _from_stated_crs(stated_text: str, chosen: Crs | None) -> InputCrs:
    stated = Crs.find(stated_text)
    if stated is None:
        message = f"The file states the CRS {stated_text}, which PROJ does not know."
        return InputCrs(chosen, Notice("unknown-stated-crs", message))
    if projection_or_none(stated) is None:  # Such as a vertical CRS alone.
        return InputCrs(chosen)
    if chosen is None:
        return InputCrs(stated)
    if not same_positions(stated, chosen) or _heights_differ(stated, chosen):
        message = f"The input is taken to be in {chosen}, as chosen, but the file states {stated_text}."
        return InputCrs(chosen, Notice("crs-contradicted", message))
    if chosen.height_axis is None and stated.height_axis is not None:
        return InputCrs(stated.at_epoch(chosen.epoch))  # The two agree, and the file also describes its heights.
    return InputCrs(chosen)


def _heights_differ(stated: Crs, chosen: Crs) -> bool:
    if stated.height_axis is None or chosen.height_axis is None:
        return False
    match = compare_vertical_datums(ReferenceSystemInfo.of(stated), ReferenceSystemInfo.of(chosen))
    return match == DatumMatch.DIFFERENT or stated.height_axis != chosen.height_axis


def _from_named_datum(datum: Datum, chosen: Crs | None, chain: Chain) -> InputCrs:
    """Files name datums loosely, so only another ellipsoid, or the chain's other end, counts as a contradiction."""
    if chosen is None:
        return InputCrs(Crs.find(datum.code))
    ellipsoid = ellipsoid_coded(datum.code)
    has_other_ellipsoid = bool(ellipsoid and chosen.ellipsoid and not chosen.ellipsoid.matches(ellipsoid))
    ends = chain.datums()
    is_other_end = chosen.datum != datum and {chosen.datum.code, datum.code} == {ends.source.code, ends.target.code}
    if not (has_other_ellipsoid or is_other_end):
        return InputCrs(chosen)
    message = f"The input is taken to be on {chosen.datum or chosen}, as chosen, but the file names {datum}."
    return InputCrs(chosen, Notice("crs-contradicted", message))
