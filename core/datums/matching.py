"""Whether two sets of coordinates are on the same datum. Every such question in the project is answered here."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import product
from typing import NamedTuple

from ..base.datums import ELLIPSOID, Datum
from ..base.ellipsoid import Ellipsoid
from ..chain.chain import Chain, Step
from ..crs.crs import Crs
from ..crs.epsg import WGS84, epsg
from ..crs.lookup import datum_coded, ellipsoid_coded, vertical_datum_coded

_VERSION_SUFFIX = r" ?v\d\w*"
"""As in NAD83(CSRS)v7 and RGF93 v2b."""


@dataclass(frozen=True)
class ReferenceSystemInfo:
    """What is known of the coordinates at one stage of a transformation. The default is for knowing nothing."""

    label: str = ""
    """For messages, as in "the input" or "step 1"."""
    datum: Datum = Datum()
    ellipsoid: Ellipsoid | None = None
    vertical_datum: Datum = Datum()
    other_datum_codes: tuple[str, ...] = ()
    """Further datums that it may be taken for, since the EPSG database lists its grid for those too."""
    other_vertical_codes: tuple[str, ...] = ()
    """The same for its heights."""

    @classmethod
    def of(cls, crs: Crs | None, label: str = "") -> ReferenceSystemInfo:
        """What a CRS says."""
        if crs is None:
            return cls(label)
        return cls(label=label, datum=crs.datum, ellipsoid=crs.ellipsoid, vertical_datum=crs.vertical_datum)

    def with_vertical_datum(self, vertical_datum: Datum) -> ReferenceSystemInfo:
        return replace(self, vertical_datum=vertical_datum)


class StepEnds(NamedTuple):
    """What a step expects, and what it gives."""

    source: ReferenceSystemInfo
    target: ReferenceSystemInfo


class DatumMatch(Enum):
    """How two geodetic datums compare."""

    SAME = auto()
    """They are one, or one is a realization of the other."""
    RELATED = auto()
    """They differ but share a name, so that data on one is often labelled as on the other: NAD83 and NAD83(2011)."""
    DIFFERENT = auto()
    UNKNOWN = auto()

    @property
    def is_mismatch(self) -> bool:
        return self in (DatumMatch.RELATED, DatumMatch.DIFFERENT)


def compare_datums(first: ReferenceSystemInfo, second: ReferenceSystemInfo) -> DatumMatch:
    """Where a datum is not known, ellipsoids decide. One serves many datums, so they can only tell two apart."""
    if not (first.datum and second.datum):
        if first.ellipsoid and second.ellipsoid and not first.ellipsoid.matches(second.ellipsoid):
            return DatumMatch.DIFFERENT
        return DatumMatch.UNKNOWN
    if first.datum == second.datum or _share_a_datum(first, second):
        return DatumMatch.SAME
    if _share_a_name(first.datum, second.datum):
        return DatumMatch.RELATED
    return DatumMatch.DIFFERENT


def is_realization_of(code: str, general_code: str) -> bool:
    """Whether a datum is a member of an ensemble (ETRF2000 of ETRS89), or a version (NAD83(CSRS)v7 of NAD83(CSRS))."""
    if epsg().is_ensemble_member(code, general_code):
        return True
    general_name = datum_coded(general_code).name
    if not general_name:
        return False
    return re.fullmatch(re.escape(general_name) + _VERSION_SUFFIX, datum_coded(code).name) is not None


def compare_vertical_datums(first: ReferenceSystemInfo, second: ReferenceSystemInfo) -> DatumMatch:
    """One with a code and one with only a name may well be the same, so that comparison is unknown."""
    first_datum = first.vertical_datum
    second_datum = second.vertical_datum
    if not (first_datum and second_datum):
        return DatumMatch.UNKNOWN
    if first_datum.code and first_datum.code in (second_datum.code, *second.other_vertical_codes):
        return DatumMatch.SAME
    if second_datum.code and second_datum.code in first.other_vertical_codes:
        return DatumMatch.SAME
    if first_datum.name and _as_in_prj(first_datum.name) == _as_in_prj(second_datum.name):
        return DatumMatch.SAME
    if ELLIPSOID in (first_datum, second_datum) or bool(first_datum.code) == bool(second_datum.code):
        return DatumMatch.DIFFERENT
    return DatumMatch.UNKNOWN


def _as_in_prj(name: str) -> str:
    """A name as a shapefile's .prj keeps it, with one underscore for each run of other characters."""
    return re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") or name


def step_ends(step: Step, label: str = "") -> StepEnds:
    """What is known of the coordinates before and after a step, in the direction that it runs."""
    datums = step.datums
    source_ellipsoid = target_ellipsoid = None
    if step.operation.grids:
        source_ellipsoid, target_ellipsoid = step.operation.grids[0].ellipsoids(step.reverse)

    def end(datum: Datum, in_header: Ellipsoid | None, vertical: Datum, others: list[str]) -> ReferenceSystemInfo:
        other_vertical_codes: tuple[str, ...] = ()
        if vertical.code:
            other_vertical_codes = datums.vertical_codes
        return ReferenceSystemInfo(
            label=label,
            datum=datum_coded(datum.code),
            ellipsoid=ellipsoid_coded(datum.code) or in_header,
            vertical_datum=vertical_datum_coded(vertical.code) or vertical,
            other_datum_codes=tuple(others),
            other_vertical_codes=other_vertical_codes,
        )

    other_sources = [source for source, _ in datums.other_pairs]
    other_targets = [target for _, target in datums.other_pairs]
    return StepEnds(
        source=end(datums.source, source_ellipsoid, datums.source_vertical, other_sources),
        target=end(datums.target, target_ellipsoid, datums.target_vertical, other_targets),
    )


def chain_ends(chain: Chain, reverse: bool = False) -> StepEnds:
    """What is known of the positions that a chain expects and gives."""
    placing_steps = chain.placing(reverse)
    return StepEnds(step_ends(placing_steps[0].step).source, step_ends(placing_steps[-1].step).target)


def end_ellipsoids(chain: Chain, reverse: bool = False) -> tuple[Ellipsoid | None, Ellipsoid | None]:
    """The ellipsoids that a chain leads from and to: as its headers state, or else those of its datums."""
    datums = chain.datums(reverse)
    source, target = chain.ellipsoids(reverse)
    return source or ellipsoid_coded(datums.source.code), target or ellipsoid_coded(datums.target.code)


def _share_a_datum(first: ReferenceSystemInfo, second: ReferenceSystemInfo) -> bool:
    ignored = {""}
    if first.other_datum_codes and second.other_datum_codes:
        ignored.add(WGS84)  # Most grids are also listed for WGS 84, which does not make any two of them fit.
    first_codes = {first.datum.code, *first.other_datum_codes} - ignored
    second_codes = {second.datum.code, *second.other_datum_codes} - ignored
    for first_code, second_code in product(first_codes, second_codes):
        if first_code == second_code:
            return True
        if is_realization_of(first_code, second_code) or is_realization_of(second_code, first_code):
            return True
    return False


def _share_a_name(first: Datum, second: Datum) -> bool:
    shorter, longer = sorted((_family_name(first), _family_name(second)), key=len)
    first_word = re.split(r"[ (-]", longer)[0]
    return bool(shorter) and shorter in (longer, first_word)


def _family_name(datum: Datum) -> str:
    return re.sub(f"{_VERSION_SUFFIX}$", "", datum.name).replace("ETRF2000", "ETRS89")
