"""Datums by code and by name. Whether two are the same is decided in the folder `datums`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple


class Datum(NamedTuple):
    """A geodetic or a vertical datum. It is false if nothing is known of it."""

    code: str = ""
    """The code of a CRS on this datum, such as EPSG:4202."""
    name: str = ""

    def __bool__(self) -> bool:
        return bool(self.code or self.name)

    def __str__(self) -> str:
        return self.name or self.code


ELLIPSOID = Datum("", "ellipsoid")
"""Stands in the place of a vertical datum for ellipsoidal heights."""


@dataclass(frozen=True)
class StepDatums:
    """The source and target datums of a step that runs forward.

    A datum that the step does not change is either the same on both sides or unknown.
    """

    source: Datum = Datum()
    target: Datum = Datum()
    source_vertical: Datum = Datum()
    target_vertical: Datum = Datum()
    other_pairs: tuple[tuple[str, str], ...] = ()
    """Further pairs of source and target codes that the EPSG database lists it for, such as one with WGS 84."""
    basis: str = ""
    """Where the datums come from, worded for a message: "as the file states"."""
    accuracy: float | None = None
    """Metres, as the EPSG database states it."""
    vertical_codes: tuple[str, ...] = ()
    """For a geoid model: the codes of all the vertical datums that the EPSG database lists it for."""

    def inverse(self) -> StepDatums:
        """Returns the datums with source and target swapped."""
        return replace(
            self,
            source=self.target,
            target=self.source,
            source_vertical=self.target_vertical,
            target_vertical=self.source_vertical,
            other_pairs=tuple((target, source) for source, target in self.other_pairs),
        )

    def in_direction(self, reverse: bool) -> StepDatums:
        """Returns the datums of the step as it runs forward or in reverse."""
        if reverse:
            return self.inverse()
        return self


def arrow(*datums: Datum) -> str:
    """Joins the names of datums, as in "AGD66 → GDA94". The text is empty if none is known.

    A datum that is repeated is named once, and each unknown one is shown as "?".
    """
    if not any(datums):
        return ""
    names = []
    for name, repeats in groupby(str(datum) for datum in datums):
        if name:
            names.append(name)
        else:
            names.extend("?" for _ in repeats)
    return " → ".join(names)
