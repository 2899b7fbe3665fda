"""The steps of a chain in words, for logs and reports."""

from __future__ import annotations

from typing import NamedTuple

from ..chain.chain import Chain, DirectedStep, Step
from ..grids.step_operation import EpochUse, HeightEffect

MAX_FILES_NAMED = 12


class StepText(NamedTuple):
    """Three sentences about one step."""

    datums: str
    applied: str
    method: str


def step_lines(chain: Chain, reverse: bool = False) -> list[str]:
    """One line for the datums of the whole chain, then one for each step, in the order that they run."""
    lines = []
    datum_path = chain.datum_path(reverse)
    if datum_path:
        lines.append(f"Datums: {datum_path}.")
    for directed in chain.directed_steps(reverse):
        sentences = [sentence for sentence in describe_step(directed) if sentence]
        lines.append(f"Step {directed.index + 1}: {' '.join(sentences)}")
    return lines


def accuracy_lines(chain: Chain, unit: str | None) -> list[str]:
    """Says which unit the accuracies of each grid are taken to be in."""
    return [grid.accuracy_notice(unit) for grid in chain.rated_grids]


def describe_step(directed: DirectedStep) -> StepText:
    """Says which datums a step connects, what it applies, and how it interpolates."""
    step = directed.step
    applied = f"{_files(step)}, {_manner(step)}"
    carries_heights = directed.height_effect == HeightEffect.ELLIPSOIDAL_OFFSET
    if carries_heights and step.operation.moves_positions and not step.operation.epoch_use:
        applied += ", with its offsets to ellipsoidal heights"
    return StepText(_datums(step), f"{applied}.", step.operation.method_notice(step.method))


def _datums(step: Step) -> str:
    remarks = []
    if step.datum_path and step.datums.basis:
        remarks.append(step.datums.basis)
    if step.datums.accuracy is not None:
        remarks.append(f"EPSG accuracy: {step.datums.accuracy:g} m")
    datum_path = step.datum_path or "Datums not known"
    if not remarks:
        return f"{datum_path}."
    return f"{datum_path} ({'; '.join(remarks)})."


def _files(step: Step) -> str:
    files = [str(grid.path or grid.name) for grid in step.operation.grids]
    if not files:
        return step.operation.name
    named = ", ".join(files[:MAX_FILES_NAMED])
    if len(files) > MAX_FILES_NAMED:
        return f"{named} and {len(files) - MAX_FILES_NAMED} more"
    return named


def _manner(step: Step) -> str:
    """As in "in reverse, at epoch 2020"."""
    epochs = _epochs(step)
    if not epochs:
        return _direction(step)
    if step.operation.epoch_use == EpochUse.POINT_MOTION:
        return epochs
    return f"{_direction(step)}, {epochs}"


def _direction(step: Step) -> str:
    is_height_grid = bool(step.operation.grids) and not step.operation.moves_positions
    if is_height_grid and step.reverse:
        return "added"
    if is_height_grid:
        return "subtracted"
    if step.reverse:
        return "in reverse"
    return "forward"


def _epochs(step: Step) -> str:
    if not step.operation.epoch_use:
        return ""
    source, target = step.epochs
    if step.reverse:
        source, target = target, source
    if source and target and source != target:
        return f"from epoch {source:g} to {target:g}"
    if source or target:
        return f"at epoch {source or target:g}"
    return ""
