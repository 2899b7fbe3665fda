"""What a transformation did, as lines for its log and as a page to hand on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from html import escape

import numpy as np

from ..base.angles import wrap_longitude
from ..base.files import SourceFile
from ..base.paths import PathLike
from ..base.staging import staged
from ..chain.chain import Chain, DirectedStep
from ..grids.step_operation import EpochUse, HeightEffect
from ..reports.html import image, page, table
from ..reports.thumbnail import legend, map_of
from ..version import VERSION
from .point_sample import PointSample
from .transformer import Transformer, TransformResult

SAMPLE_ROWS, MAP_SIDE = 8, 420


def step_lines(chain: Chain, reverse: bool = False) -> list[str]:
    """Each step with its datums, its files and its method, in the order that they run."""
    way = [f"Datums: {chain.datum_path(reverse)}."] * bool(chain.datum_path(reverse))
    return [
        *way,
        *(f"Step {leg.index + 1}: {' '.join(filter(None, _cells(leg)))}" for leg in chain.directed_steps(reverse)),
    ]


def accuracy_lines(chain: Chain, unit: str | None) -> list[str]:
    """Which unit the grids' accuracies are taken to be in."""
    return [grid.accuracy_notice(unit) for grid in chain.rated_grids]


def _cells(leg: DirectedStep) -> tuple[str, str, str]:
    """What it joins, what is applied, and how."""
    step, stage, ends, datums = leg.step, leg.step.operation, leg.step.datums, leg.step.datum_path
    notes = [ends.basis] * bool(datums and ends.basis)
    notes += [] if ends.accuracy is None else [f"good to {ends.accuracy:g} m by the registry"]
    turn = ("forward", "in reverse") if stage.moves_positions or not stage.grids else ("subtracted", "added")
    files = [str(grid.path or grid.name) for grid in stage.grids]
    used = ", ".join(files[:12]) + f" and {len(files) - 12} more" * (len(files) > 12) or stage.name
    epochs = dict.fromkeys(
        f"{epoch:g}" for epoch in step.epochs[:: -1 if step.reverse else 1] if epoch and stage.epoch_use
    )
    when = ("", "at epoch {}", "from epoch {} to {}")[len(epochs)].format(*epochs)
    how = (
        when
        if stage.epoch_use == EpochUse.POINT_MOTION and when
        else ", ".join(filter(None, (turn[step.reverse], when)))
    )
    offsets = ", with its offsets to ellipsoidal heights" * (
        stage.moves_positions and leg.height_effect == HeightEffect.ELLIPSOIDAL_OFFSET and not stage.epoch_use
    )
    joined = f"{datums or 'Datums not known'}{' (' + '; '.join(notes) + ')' if notes else ''}."
    return joined, f"{used}, {how}{offsets}.", stage.method_notice(step.method)


@dataclass
class RunReport:
    job: str
    route: Transformer
    facts: Mapping[str, str]
    """The input, the output and their CRSs, by label."""
    counts: Mapping[str, int] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    moved: bool = True
    """False where shifts served only to look up heights."""

    @cached_property
    def _sample(self) -> tuple[np.ndarray, TransformResult]:
        points = self.route.sample.points
        heights = points[2] if np.isfinite(points[2]).any() else None
        return points, replace(self.route, sample=PointSample()).run_from_degrees(
            points[0], points[1], heights, detailed=True
        )

    @cached_property
    def _measures(self) -> dict[str, np.ndarray]:
        """Metres, for each point of the sample."""
        chain, routed = self.route.chain, self._sample[1]
        measures = {}
        if chain.moves_positions and self.moved:
            measures["Shift"] = np.hypot(*chain.shift_in_metres(routed.lon, routed.lat, routed.applied))
            accuracy = np.fmax(routed.applied.lon_accuracy, routed.applied.lat_accuracy)
            measures["Accuracy"] = np.where(accuracy > 5e-4, accuracy, np.nan)  # Zero is for "not recorded".
        if routed.separation is not None:
            measures["Change of height"] = routed.separation * (1 if self.route.reverse else -1)
        return measures

    def ranges(self) -> list[str]:
        count, seen = self._sample[0].shape[1], self.route.sample.seen
        among = f" (in an even sample of {count:,} of {seen:,} points)" * (count < seen)
        lines = []
        for name, values in self._measures.items() if self._sample[1].applied.ok.any() else ():
            known, ok = values[np.isfinite(values)], int(self._sample[1].applied.ok.sum())
            if known.size:
                rest = f", and unknown at {1 - known.size / ok:.0%} of them" * (name == "Accuracy" and known.size < ok)
                lines.append(f"{name}: {known.min():.3f} to {known.max():.3f} m{among}{rest}.")
        stated = [leg.step.datums.accuracy for leg in self.route.chain.directed_steps()]
        if None not in stated:
            lines.append(f"Accuracy by the registry: {np.linalg.norm(np.array(stated)):.3g} m.")
        return lines + ["Accuracy: not stated."] * (not any(line.startswith("Accuracy") for line in lines))

    def write_report(self, path: PathLike, sources: Sequence[PathLike] = ()) -> None:
        text = self.html()
        with staged(path, sources=sources) as temporary:
            temporary.write_text(text, encoding="utf-8", errors="replace")

    def html(self) -> str:
        chain, reverse = self.route.chain, self.route.reverse
        made = {"Made": f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}, with Datum Grids {VERSION}"}
        results = [[name, f"{count:,}"] for name, count in self.counts.items()]
        results += [line.removesuffix(".").split(": ", 1) for line in self.ranges()]
        files = [(file.path.name, f"{file.size:,}", file.checksum()) for file in map(SourceFile.at, chain.paths)]
        steps = [(leg.index + 1, *_cells(leg)) for leg in chain.directed_steps(reverse)]
        warnings = "".join(f'<p class="warning">{escape(text)}</p>' for text in self.warnings)
        return page(
            f"{self.job}: {chain.datum_path(reverse) or chain.name}",
            [
                table((), {**self.facts, **made}.items()),
                "<h2>Result</h2>" + table((), results),
                "<h2>Warnings</h2>" + (warnings or '<p class="passed">None.</p>'),
                "<h2>Steps</h2>" + table(("", "Datums", "Applied", "Method"), steps),
                *self._points(),
                "<h2>Files</h2>" + table(("Name", "Bytes", "SHA-256"), files) if files else "",
            ],
        )

    def _points(self) -> list[str]:
        (lon, lat, z), routed = self._sample
        x, y = self.route.source_projection.from_degrees(lon, lat) if self.route.source_projection else (lon, lat)
        good = np.flatnonzero(routed.applied.ok & np.isfinite(routed.x))
        if not good.size:
            return []
        at = good[np.unique(np.linspace(0, len(good) - 1, SAMPLE_ROWS).astype(int))]
        places = [
            9 if frame is None or frame.geographic else 4
            for frame in (self.route.source_projection, self.route.target_projection)
        ]
        names = [("longitude", "latitude") if digits == 9 else ("x", "y") for digits in places]
        columns = {f"Old {names[0][0]}": (x, places[0]), f"Old {names[0][1]}": (y, places[0])}
        if routed.z is not None:
            columns["Old height"] = (z, 4)
        if self.route.chain.moves_positions and (self.route.target_projection or not self.route.source_projection):
            columns |= {f"New {names[1][0]}": (routed.x, places[1]), f"New {names[1][1]}": (routed.y, places[1])}
        if routed.z is not None:
            columns["New height"] = (routed.z, 4)
        columns |= {f"{name} (m)": (values, 3) for name, values in self._measures.items()}
        rows = [[f"{values[row]:.{digits}f}".replace("nan", "") for values, digits in columns.values()] for row in at]
        return ["<h2>Sample points</h2>" + table(list(columns), rows, "tight"), "<h2>Map</h2>" + self._map(good)]

    def _map(self, good: np.ndarray) -> str:
        chain, routed = self.route.chain, self._sample[1]
        lon, lat = wrap_longitude(routed.lon[good], routed.lon[good[0]]), routed.lat[good]
        squeeze = max(np.cos(np.radians(lat.mean())), 0.2)
        half = max(0.65 * np.ptp(lat), 0.65 * np.ptp(lon) * squeeze, 0.005)
        across = (lon.min() + lon.max()) / 2 + np.linspace(-half, half, MAP_SIDE) / squeeze
        down = np.clip((lat.min() + lat.max()) / 2 + np.linspace(half, -half, MAP_SIDE), -90, 90)
        x, y = np.meshgrid(across, down)
        applied = chain.apply(x, y, None if chain.moves_positions else 0.0, self.route.reverse)
        values = np.hypot(*chain.shift_in_metres(x, y, applied)) if chain.moves_positions else applied.height
        marks = np.searchsorted(-down, -lat), np.searchsorted(across, lon)
        picture = map_of(values, marks)
        quantity = "Shift" if chain.moves_positions else "Change of height"
        return (
            f"<p>{image(picture.png, 'Map of the points')}</p><p>{quantity}: "
            f"{picture.low:.3f} m {image(legend(), 'Colour scale')} {picture.high:.3f} m; grey has no value. "
            f"Red marks the points. North is up: latitude {down[-1]:.4f} to {down[0]:.4f}, longitude "
            f"{wrap_longitude(across[0]):.4f} to {wrap_longitude(across[-1]):.4f}.</p>"
        )
