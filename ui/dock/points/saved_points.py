"""The points that the user has saved, which are kept among the preferences."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass

from ....core.points.coordinates import INPUT_KINDS
from ..preferences import read_preference, store_preference

MAX_SAVED_POINTS = 100
_PREFERENCE = "points"


@dataclass(frozen=True)
class SavedPoint:
    """A point as it was typed. The names of the fields are the keys of the stored JSON."""

    name: str
    kind: str
    reverse: bool
    typed: dict[str, str]
    crs: list[str]
    """The CRSs at the grid's two ends, as text; empty for one that was not chosen."""


def saved_points() -> list[SavedPoint]:
    """Returns the saved points, the latest first. A preference that cannot be read counts as empty."""
    points = []
    try:
        for stored in json.loads(read_preference(_PREFERENCE, "[]")):
            if stored["kind"] in INPUT_KINDS and "typed" in stored:
                point = SavedPoint(
                    name=str(stored.get("name")),
                    kind=stored["kind"],
                    reverse=bool(stored.get("reverse")),
                    typed=stored["typed"],
                    crs=[str(text) for text in stored.get("crs") or ()],
                )
                points.append(point)
    except (ValueError, TypeError, KeyError):
        return []
    return points


def save_point(point: SavedPoint) -> None:
    """Stores a point, in place of any with the same name."""
    others = [saved for saved in saved_points() if saved.name != point.name]
    latest = [point, *others][:MAX_SAVED_POINTS]
    store_preference(_PREFERENCE, json.dumps([asdict(saved) for saved in latest]))
