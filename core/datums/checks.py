"""Warnings for every place along a chain where the datums do not match, each with the size of the error if known."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..base.datums import ELLIPSOID, Datum
from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.notices import Notice
from ..chain.chain import Chain, DirectedStep
from ..chain.operation import Operation
from ..crs.extent import LonLat, is_near
from ..crs.lookup import ellipsoid_coded
from ..grids.grid import Grid
from ..grids.step_operation import HeightEffect
from .direction import direction_score
from .matching import DatumMatch, ReferenceSystemInfo, compare_datums, compare_vertical_datums
from .offsets import DatumOffset, datum_offset, ellipsoidal_height_offset, operations_between
from .vertical import height_step_ends, is_global_model

HARMLESS_LOOKUP_OFFSET = 5.0
"""Metres that a position may be off when a height grid is looked up. No geoid is steep enough for that to matter."""
AREA_OF_USE_MARGIN = 1.0
"""Degrees."""
MILLIMETRE = 0.001


def check_datums(
    chain: Chain,
    reverse: bool,
    source: ReferenceSystemInfo,
    target: ReferenceSystemInfo,
    position: LonLat | None = None,
) -> list[Notice]:
    """Checks a chain against the source and the target. Sizes are worked out at `position`, where the data is."""
    if chain.moves_positions:
        score = direction_score(chain, reverse, source, target)
        other_score = direction_score(chain, not reverse, source, target)
        if other_score > score and other_score >= 0:
            return [_wrong_direction(chain, reverse, position)]
    return check_steps(chain, reverse, source, target, position)


def check_steps(
    chain: Chain,
    reverse: bool,
    source: ReferenceSystemInfo,
    target: ReferenceSystemInfo,
    position: LonLat | None = None,
) -> list[Notice]:
    """Like `check_datums`, without asking whether the other direction would fit better."""
    warnings = list(_outside_areas_of_use(chain, position))
    if position is None or not chain.at_any_epoch.apply(*position, None, reverse).ok:
        position = chain.somewhere() or position or chain.bounds.centre
    warnings += _position_mismatches(chain, reverse, source, target, position)
    warnings += _height_mismatches(chain, reverse, source, target, position)
    return warnings


def check_header_ellipsoids(grid: Grid) -> list[Notice]:
    """Checks the datums that a grid has been given against the ellipsoids that its header states."""
    warnings = []
    for in_header, datum in zip(grid.ellipsoids(), (grid.datums.source, grid.datums.target)):
        of_datum = ellipsoid_coded(datum.code)
        if in_header is not None and of_datum is not None and not in_header.matches(of_datum):
            message = f"The header of '{grid.name}' has another ellipsoid than {datum}. Check the datums."
            warnings.append(Notice("ellipsoid-mismatch", message))
    return list(dict.fromkeys(warnings))


def format_length(metres: float) -> str:
    """With as many digits as an estimate deserves."""
    if metres >= 100:
        return f"{metres:.0f} m"
    if metres >= 0.01:
        return f"{metres:.2f} m"
    return f"{metres * 1000:.1f} mm"


def _notice(code: str, *sentences: str) -> Notice:
    text = " ".join(sentence for sentence in sentences if sentence)
    return Notice(code, text[:1].upper() + text[1:])


def _step_label(chain: Chain, directed: DirectedStep) -> str:
    name = directed.step.operation.name
    if len(chain.steps) == 1:
        return f"'{name}'"
    return f"step {directed.index + 1} ({name})"


def _covers_the_world(directed: DirectedStep) -> bool:
    return any(grid.bounds.width >= 360 for grid in directed.step.operation.grids)


# The chain as a whole


def _wrong_direction(chain: Chain, reverse: bool, position: LonLat | None) -> Notice:
    size = ""
    shift = _shift_at(chain, position) or _shift_at(chain, chain.somewhere())
    if shift:
        size = f", about {format_length(2 * shift)}"
    better_direction = "reverse"
    if reverse:
        better_direction = "forward"
    return _notice(
        "wrong-direction",
        f"The CRSs fit '{chain.name}' the other way round, so the result is off by twice its shift{size}.",
        f"Should the direction be {better_direction}?",
    )


def _shift_at(chain: Chain, position: LonLat | None) -> float | None:
    if position is None:
        return None
    moved = chain.at_any_epoch.apply(*position)
    if not moved.ok:
        return None
    return float(np.hypot(*chain.shift_in_metres(*position, moved)))


def _outside_areas_of_use(chain: Chain, position: LonLat | None) -> Iterator[Notice]:
    if position is None:
        return
    for step in chain.steps:
        operation = step.operation
        if isinstance(operation, Operation) and not is_near(operation.area, position, AREA_OF_USE_MARGIN):
            yield _notice(
                "outside-area-of-use",
                f"The area of use of {operation.name} is {operation.area}, and the data is not there.",
                "Choose the transformation for its area.",
            )


# Positions


def _position_mismatches(
    chain: Chain, reverse: bool, source: ReferenceSystemInfo, target: ReferenceSystemInfo, position: LonLat
) -> Iterator[Notice]:
    """Follows the positions from the source, through each step, to the target."""
    present = source
    for directed in chain.directed_steps(reverse):
        operation = directed.step.operation
        expected, result = height_step_ends(directed, None, _step_label(chain, directed))
        if operation.moves_positions:
            next_datum = Datum()
            if present is source:
                next_datum = result.datum
            yield from _datum_mismatch(present, expected, position, next_datum)
            present = result
        elif operation.grids or expected.datum:
            yield from _lookup_mismatch(present, expected, position, directed)
    if present is not source or target.datum != source.datum:
        yield from _datum_mismatch(present, target, position, Datum())


def _datum_mismatch(
    present: ReferenceSystemInfo, expected: ReferenceSystemInfo, position: LonLat, next_datum: Datum
) -> Iterator[Notice]:
    """`next_datum` is where the step leads. A grid from the present datum to that one is named, if there is one."""
    if not compare_datums(present, expected).is_mismatch:
        return
    if not (present.datum and expected.datum):
        yield _notice(
            "ellipsoid-mismatch",
            f"{present.label} is on an ellipsoid of {_axes(present.ellipsoid)}, but {expected.label} on one of "
            f"{_axes(expected.ellipsoid)}. This may be the wrong grid.",
        )
        return
    offset = datum_offset(present.datum, expected.datum, position)
    if offset.is_negligible:
        return
    yield _notice(
        "datum-mismatch",
        f"{present.label} has {present.datum} coordinates, but {expected.label} expects {expected.datum}.",
        _estimated_error(offset),
        _missing_step(offset, present.datum),
        _right_grid(present.datum, next_datum, position),
    )


def _axes(ellipsoid: Ellipsoid | None) -> str:
    if ellipsoid is None:
        return "unknown size"
    return f"{ellipsoid.major:.0f} m by {ellipsoid.minor:.0f} m"


def _estimated_error(offset: DatumOffset) -> str:
    if offset.metres is None:
        return "PROJ does not know how far apart those are."
    if offset.is_null_shift:
        if offset.operation and offset.operation.accuracy:
            return f"PROJ takes the two as the same, which holds only to {offset.operation.accuracy:g} m."
        return "PROJ takes the two as the same, without saying how closely."
    if offset.operation is None:
        return f"Estimated error: {format_length(offset.metres)}."
    return f"The result is wrong by about {format_length(offset.metres)}."


def _missing_step(offset: DatumOffset, present_datum: Datum) -> str:
    operation = offset.operation
    if operation is None or offset.is_null_shift:
        return ""
    step = operation.code
    if operation.grid_name:
        step = f"'{operation.grid_name}'"
    description = operation.name
    if operation.source_crs != present_datum.code:
        description += ", in reverse"
    return f"The missing step is {step} ({description}): add it with Chain Grids."


def _right_grid(present_datum: Datum, next_datum: Datum, position: LonLat) -> str:
    if not next_datum or next_datum == present_datum:
        return ""
    for operation in operations_between(present_datum, next_datum, position):
        if operation.grid_name:
            return f"The grid between {present_datum} and {next_datum} is '{operation.grid_name}'."
    return ""


def _lookup_mismatch(
    present: ReferenceSystemInfo, expected: ReferenceSystemInfo, position: LonLat, directed: DirectedStep
) -> Iterator[Notice]:
    """For a height grid that is looked up with positions on another datum than its own."""
    expected = replace(expected, ellipsoid=expected.ellipsoid or GRS80)
    if compare_datums(present, expected) != DatumMatch.DIFFERENT:
        return
    both_known = bool(present.datum and expected.datum)
    offset = DatumOffset()
    if both_known:
        offset = datum_offset(present.datum, expected.datum, position)
    if offset.is_negligible:
        return

    present_name = str(present.datum) or f"a datum with an ellipsoid of {_axes(present.ellipsoid)}"
    expected_name = str(expected.datum) or "a datum on GRS80"
    mismatch = f"{present.label} has positions on {present_name}, but {expected.label} expects {expected_name}."
    is_geocentric = present.ellipsoid is not None and present.ellipsoid.matches(GRS80)
    if not is_geocentric or (offset.metres or 0) >= HARMLESS_LOOKUP_OFFSET:
        where = "without a datum shift"
        if offset.metres:
            where = f"{format_length(offset.metres)} from the right place"
        remedy = "Put a shift before it with Chain Grids."
        yield _notice("height-grid-datum-mismatch", mismatch, f"It is looked up {where}.", remedy)
        return

    # The lookup is right, but a national geoid starts from the ellipsoid of its own datum.
    if directed.height_effect == HeightEffect.ELLIPSOID_TO_VERTICAL and not _covers_the_world(directed):
        size = "as positions do"
        if both_known:
            metres = abs(ellipsoidal_height_offset(present.datum, expected.datum, position))
            if metres > MILLIMETRE:
                size = f"by about {format_length(metres)}"
        yield _notice("geoid-datum-mismatch", mismatch, f"Their ellipsoidal heights can differ {size}.")


# Heights


def _height_mismatches(
    chain: Chain, reverse: bool, source: ReferenceSystemInfo, target: ReferenceSystemInfo, position: LonLat
) -> Iterator[Notice]:
    """Follows the heights from the source, through each height step, to the target."""
    present = source
    for directed in chain.directed_steps(reverse):
        expected, result = height_step_ends(directed, position, _step_label(chain, directed))
        effect = directed.height_effect
        if effect in (HeightEffect.ELLIPSOID_TO_VERTICAL, HeightEffect.VERTICAL_OFFSET):
            yield from _height_step_mismatch(present, expected, result)
            if present is source:
                yield from _unregistered_heights(source, expected)
            present = result
        elif effect == HeightEffect.ELLIPSOIDAL_OFFSET and not directed.step.operation.moves_positions:
            expected = expected.with_vertical_datum(ELLIPSOID)
            yield from _height_step_mismatch(present, expected, expected)
        elif effect == HeightEffect.UNKNOWN:
            present = result
    if compare_vertical_datums(present, target) == DatumMatch.DIFFERENT:
        yield _vertical_datum_mismatch(present, target)


def _height_step_mismatch(
    present: ReferenceSystemInfo, expected: ReferenceSystemInfo, result: ReferenceSystemInfo
) -> Iterator[Notice]:
    match = compare_vertical_datums(present, expected)
    if match == DatumMatch.UNKNOWN and compare_vertical_datums(present, result) == DatumMatch.SAME:
        yield _notice(
            "vertical-datum-mismatch",
            f"{present.label} has heights above {_vertical_name(present)} already, so {expected.label} would be "
            "applied twice.",
        )
    elif match == DatumMatch.DIFFERENT and not stands_in_for(expected.vertical_datum, present.vertical_datum):
        yield _vertical_datum_mismatch(present, expected)


def _unregistered_heights(source: ReferenceSystemInfo, expected: ReferenceSystemInfo) -> Iterator[Notice]:
    """For data on a vertical datum that has only a name, such as a site's own, and a step for a registered one."""
    if not source.vertical_datum or not expected.vertical_datum.code or is_global_model(expected.vertical_datum):
        return
    if compare_vertical_datums(source, expected) == DatumMatch.UNKNOWN:
        yield _notice(
            "vertical-datum-mismatch",
            f"{source.label} has heights above '{source.vertical_datum}', which the EPSG database does not know.",
            f"The result is right only if that is {expected.vertical_datum}, which {expected.label} expects.",
        )


def stands_in_for(model_datum: Datum, data_datum: Datum) -> bool:
    """Whether a global geoid is used on heights above a national vertical datum. That is rough, but it is meant."""
    return is_global_model(model_datum) and data_datum != ELLIPSOID and not is_global_model(data_datum)


def _vertical_datum_mismatch(present: ReferenceSystemInfo, expected: ReferenceSystemInfo) -> Notice:
    remedy = "The grid or the direction is wrong, or a step between the two is missing."
    if ELLIPSOID in (present.vertical_datum, expected.vertical_datum):
        remedy = "Check the direction, and whether a geoid is missing or one too many."
    return _notice(
        "vertical-datum-mismatch",
        f"{present.label} has heights above {_vertical_name(present)}, but {expected.label} expects them above "
        f"{_vertical_name(expected)}.",
        remedy,
    )


def _vertical_name(info: ReferenceSystemInfo) -> str:
    if info.vertical_datum == ELLIPSOID:
        return "the ellipsoid"
    return str(info.vertical_datum)
