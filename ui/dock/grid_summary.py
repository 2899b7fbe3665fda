"""What the dock says about a grid or a chain when it is opened."""

from __future__ import annotations

from ...core.chain.chain import Chain
from ...core.datums.checks import check_steps
from ...core.datums.matching import ReferenceSystemInfo
from ..common.words import join_present, subgrid_count, tr

MAX_BYTES_CHECKED = 8_000_000
"""Checking a grid's values reads some of them, which for a text format means parsing the whole file."""
MAX_VERSION_LENGTH = 60


def summary_of(chain: Chain) -> str:
    """Returns up to two lines: what kind of file it is, and which datums it connects."""
    if chain.files:
        return join_present("\n", [_chain_description(chain), chain.datum_path()])
    grid = chain.grids[0]
    kind_names = {
        "height": tr("heights"),
        "geocentric": tr("geocentric"),
        "projected": tr("projected"),
        "velocity": tr("velocities"),
    }
    file_facts = [grid.info.format_name, grid.info.version[:MAX_VERSION_LENGTH]]
    grid_facts = [kind_names.get(grid.kind, ""), chain.datum_path(), subgrid_count(len(grid.subgrids))]
    return join_present(", ", file_facts) + "\n" + join_present(", ", grid_facts)


def warnings_on_opening(chain: Chain) -> list[str]:
    """Returns the warnings that hold whatever the chain is applied to, and that are quick to find."""
    warnings = list(dict.fromkeys(_file_warnings(chain)))
    if chain.files:
        # With nothing known of the input and the output, this finds the datum mismatches between steps.
        warnings += check_steps(chain, reverse=False, source=ReferenceSystemInfo(), target=ReferenceSystemInfo())
    return warnings


def _chain_description(chain: Chain) -> str:
    is_proj_model = chain.files[0].path in chain.steps[0].operation.paths
    if is_proj_model and chain.is_time_dependent:
        return tr("A deformation model")
    if is_proj_model:
        return tr("A triangulation")
    if len(chain.steps) == 1:
        return tr("A chain of 1 step")
    return tr("A chain of {} steps").format(len(chain.steps))


def _file_warnings(chain: Chain) -> list[str]:
    total_bytes = 0
    for grid in chain.grids:
        total_bytes += sum(file.size for file in grid.info.files)
    if total_bytes < MAX_BYTES_CHECKED:
        return list(chain.warnings())
    header_warnings: list[str] = list(chain.notices)
    for grid in chain.grids:
        header_warnings += grid.info.notices
    return header_warnings
