"""What the operator has set up. Files are named by the server's environment, never by a request."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...core.base.errors import InputError, ReadError
from ...core.base.paths import reason
from ...core.chain.chain import Chain
from ...core.crs.crs import Crs
from ...core.crs.crs_files import crs_in_file
from ...core.crs.height_axis import HeightAxis
from ...core.datums.opening import open_transformation
from ...core.points.settings import PointSettings, crs_warnings, end_crss
from ..common.words import tr
from ..geodesy.settings import current_settings
from .template import END_MARKER, START_MARKER, Template, default_template, split_template


@dataclass(frozen=True)
class Service:
    """The transformation that the form offers."""

    chain: Chain
    source_crs: Crs | None
    """The operator's CRS for the chain's first end."""
    target_crs: Crs | None
    source_name: str
    """The name of the datum there, for the buttons. It may be empty."""
    target_name: str

    @property
    def has_distinct_names(self) -> bool:
        """Whether the names of the two datums can tell the directions apart."""
        return bool(self.source_name and self.target_name) and self.source_name != self.target_name

    def settings(self, *, reverse: bool) -> PointSettings:
        """Returns the settings for a request that names no CRS."""
        return PointSettings.for_ends(self.chain, self.source_crs, self.target_crs, reverse=reverse)

    def warnings(self) -> list[str]:
        """Returns the warnings that hold for every point."""
        warnings = list(self.chain.notices)
        with suppress(InputError):  # A request for a point will be given the reason.
            warnings += crs_warnings(self.settings(reverse=False).plan(has_heights=False))
        return warnings

    def height_axes(self) -> list[HeightAxis]:
        """Returns how a typed height is counted, forward and in reverse; nothing if the service takes none."""
        axes = []
        for reverse in (False, True):
            with suppress(InputError):
                draft = self.settings(reverse=reverse).draft_transformer()
                if draft.takes_heights:
                    axes.append(draft.in_degrees.source_axis)
        return axes


def open_service(environment: Mapping[str, str]) -> Service:
    """Opens the grid and reads the CRSs. Raises a `GridError`, which may name files, if they are set wrongly."""
    path = _variable(environment, "GRID")
    if not path:
        raise ReadError(
            tr("DATUMGRIDS_GRID is not set. Set it to the path of a grid or a chain."), code="server-grid-not-set"
        )
    chain = open_transformation(path, settings=current_settings())
    source_crs = _operators_crs(_variable(environment, "SOURCE_CRS"))
    target_crs = _operators_crs(_variable(environment, "TARGET_CRS"))
    chain_source_crs, chain_target_crs = end_crss(chain)
    datums = chain.datums()
    return Service(
        chain=chain,
        source_crs=source_crs,
        target_crs=target_crs,
        source_name=_variable(environment, "FROM") or _name_of(source_crs or chain_source_crs) or str(datums.source),
        target_name=_variable(environment, "TO") or _name_of(target_crs or chain_target_crs) or str(datums.target),
    )


def read_template(environment: Mapping[str, str]) -> Template:
    """Returns the operator's page, or else our own."""
    path = _variable(environment, "TEMPLATE")
    if not path:
        return default_template()
    try:
        contents = Path(path).read_bytes()
    except OSError as error:
        raise ReadError(tr("Cannot read the template '{}': {}.").format(path, reason(error))) from error
    start_marker = _variable(environment, "START") or START_MARKER
    end_marker = _variable(environment, "END") or END_MARKER
    return split_template(contents, start_marker, end_marker)


def _variable(environment: Mapping[str, str], name: str) -> str:
    return environment.get(f"DATUMGRIDS_{name}", "")


def _operators_crs(text: str) -> Crs | None:
    if not text.strip():
        return None
    return crs_in_file(text) or Crs.parse(text)


def _name_of(crs: Crs | None) -> str:
    if crs is None:
        return ""
    return crs.name
