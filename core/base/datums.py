"""Datums by code and by name. The core carries them; telling whether two are the same is left to its caller."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple


class Datum(NamedTuple):
    code: str = ""
    """Of a CRS on it, such as EPSG:4202."""
    name: str = ""

    def __bool__(self) -> bool:
        return bool(self.code or self.name)

    def __str__(self) -> str:
        return self.name or self.code


ELLIPSOID = Datum("", "ellipsoid")


@dataclass(frozen=True)
class Ends:
    """What a step leads from and to, going forward. What it leaves as it is, is the same at both ends or unknown."""

    start: Datum = Datum()
    end: Datum = Datum()
    start_height: Datum = Datum()
    end_height: Datum = Datum()
    others: tuple[tuple[str, str], ...] = ()
    """Further pairs of codes that the registry lists it for, such as one with WGS 84."""
    basis: str = ""
    """How they are known."""
    accuracy: float | None = None
    """Metres, as the registry states it."""
    surfaces: tuple[str, ...] = ()
    """For a geoid: the codes of all the height systems that the registry lists it for."""

    def turned(self, reverse: bool = True) -> Ends:
        if not reverse:
            return self
        others = tuple((end, start) for start, end in self.others)
        heights = {"start_height": self.end_height, "end_height": self.start_height}
        return replace(self, start=self.end, end=self.start, others=others, **heights)  # type: ignore[arg-type]


def arrow(*datums: Datum) -> str:
    """As in "AGD66 → GDA94"; nothing if none is known."""
    names = [str(datum) or "?" for datum in datums]
    return " → ".join(name for name, before in zip(names, ["", *names]) if name != before or name == "?") * any(datums)
