"""What data says of its own heights: their vertical datum, their unit, and whether they count downward."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..base.datums import Datum
from ..base.units import METRE, unit_in
from .crs import Crs
from .height_axis import HeightAxis

BY_THE_CRS = "the CRS"


@dataclass(frozen=True)
class UnitClaim:
    """One statement of the unit of some heights."""

    unit: str
    stated_by: str
    """For messages, as in "the CRS" or "the field 'elev_ft'"."""


@dataclass(frozen=True)
class HeightInfo:
    """The default is for data that says nothing."""

    claims: tuple[UnitClaim, ...] = ()
    """The most direct first."""
    positive_down: bool = False
    datum: Datum = Datum()
    """ELLIPSOID or a vertical datum."""

    @classmethod
    def of(cls, crs: Crs | None, labels: Mapping[str, str] | None = None) -> HeightInfo:
        """Gathers what a CRS and some labels state. `labels` is as in {"the field 'elev_ft'": "elev_ft"}."""
        claims = []
        for stated_by, label in (labels or {}).items():
            unit = unit_in(label)
            if unit:
                claims.append(UnitClaim(unit, stated_by))
        if crs is None or crs.height_axis is None:
            return cls(tuple(claims))
        if crs.height_axis.unit:
            claims.append(UnitClaim(crs.height_axis.unit, BY_THE_CRS))
        return cls(tuple(claims), crs.height_axis.depths, crs.vertical_datum)

    @property
    def unit(self) -> str:
        """That of the most direct claim, or nothing."""
        if not self.claims:
            return ""
        return self.claims[0].unit

    @property
    def axis(self) -> HeightAxis:
        """How the heights are counted, in metres unless another unit is stated."""
        return HeightAxis(self.unit or METRE, self.positive_down)

    @property
    def units(self) -> dict[str, str]:
        """The claimed units, by what states each."""
        return {claim.stated_by: claim.unit for claim in self.claims}

    def with_first_claim_only(self) -> HeightInfo:
        """For heights in a field. The CRS speaks of Z, so a field that names its unit may rightly differ from it."""
        return replace(self, claims=self.claims[:1])
