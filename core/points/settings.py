"""What a user chooses for points, and how that becomes a plan. Point files, the dock and the web form all come here."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..base.errors import InputError
from ..base.units import AS_STATED
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..crs.extent import LonLat
from ..crs.heights import HeightInfo
from ..datums.matching import end_ellipsoids
from ..engine.interpolate import AUTOMATIC
from ..transform.plan import Plan, plan_transformation
from ..transform.request import DataInfo, TransformRequest
from ..transform.transformer import Transformer
from .coordinates import DETECTED
from .crs_facts import PointCrs
from .transformer import TextTransformer
from .utm import Zones


@dataclass(frozen=True)
class PointSettings:
    """The user's choices for points, however those are given. Everything but the chain is optional."""

    chain: Chain
    source_crs: Crs | None = None
    """None stands for degrees or UTM on the datum that the chain starts from."""
    target_crs: Crs | None = None
    """None stands for the same on the datum that it leads to. It may be a vertical CRS alone."""
    reverse: bool | None = None
    """None leaves the direction to the CRSs."""
    input: str = DETECTED
    """The type of coordinates, one of `INPUT_KINDS`."""
    output: str = DETECTED
    zone: str = ""
    """For UTM input that has none of its own, and for UTM output from latitude and longitude."""
    accuracy_unit: str | None = None
    method: str = AUTOMATIC
    height_unit: str = AS_STATED
    ignores_projections: bool = False
    """Whether the CRSs give only datums and heights, so that each point may be in a UTM zone of its own."""

    @classmethod
    def for_ends(cls, chain: Chain, first: Crs | None, second: Crs | None, *, reverse: bool) -> PointSettings:
        """For CRSs that belong to the two ends of a chain, whichever way it runs."""
        if not reverse:
            return cls(chain, source_crs=first, target_crs=second, reverse=False)
        if chain.moves_positions or first is None or (second is not None and second.has_positions):
            return cls(chain, source_crs=second, target_crs=first, reverse=True)

        # Positions stay, so the first CRS gives them at both ends.
        source_crs = first.horizontal
        if second is not None:
            source_crs = first.with_vertical(second)
        target_crs = None
        if first.height_axis is not None:
            target_crs = first
        return cls(chain, source_crs=source_crs, target_crs=target_crs, reverse=True)

    @property
    def has_target_positions(self) -> bool:
        """Whether a CRS was chosen for the output's positions."""
        return self.target_crs is not None and self.target_crs.has_positions

    @property
    def states_heights(self) -> bool:
        """Whether either CRS has a height axis."""
        return any(crs is not None and crs.height_axis is not None for crs in (self.source_crs, self.target_crs))

    def plan(
        self,
        *,
        has_heights: bool,
        heights: HeightInfo | None = None,
        position: LonLat | None = None,
        name: str = "",
    ) -> Plan:
        """Plans the run. Unless `heights` says more, they are as the source's CRS states."""
        source = DataInfo(
            name=name,
            crs=self.source_crs,
            heights=heights or HeightInfo.of(self.source_crs),
            # Without heights, a height grid still gives each point's separation.
            has_heights=has_heights or not self.chain.moves_positions,
            position=position,
        )
        request = TransformRequest(
            chain=self.chain,
            source=source,
            target_crs=self.target_crs,
            degrees_by_default=True,
            reverse=self.reverse,
            accuracy_unit=self.accuracy_unit,
            method=self.method,
            height_unit=self.height_unit,
        )
        plan = plan_transformation(request)
        # Points without heights are no surprise to whoever typed them, and a file gets a warning about its columns.
        warnings = tuple(warning for warning in plan.warnings if warning.code != "height-steps-skipped")
        return replace(plan, warnings=warnings)

    def draft_transformer(self) -> TextTransformer:
        """Returns the transformer that reads points before their place and their heights are known."""
        try:
            plan = self.plan(has_heights=True)
        except InputError as error:
            if error.code != "no-height-offsets":
                raise
            plan = self.plan(has_heights=False)  # The chain is of use as long as the points have no heights.
            return replace(self.transformer(plan), takes_heights=True)
        return self.transformer(plan)

    def transformer(self, plan: Plan) -> TextTransformer:
        """Returns the transformer that carries out a plan of these settings."""
        source, target = self._point_crss(plan)
        in_degrees = replace(Transformer.from_plan(plan), source_projection=None, target_projection=None)
        return TextTransformer(
            in_degrees=in_degrees,
            zones=Zones(plan.chain),
            source=source,
            target=target,
            keeps_crs=not (self.has_target_positions or plan.chain.moves_positions),
            takes_heights=plan.heights.converted,
            height_unit_is_chosen=self.height_unit != AS_STATED,
            input=self.input,
            output=self.output,
            zone=self.zone,
        )

    def _point_crss(self, plan: Plan) -> tuple[PointCrs, PointCrs]:
        """Where no CRS is given, the chain supplies the ellipsoid for UTM."""
        source_ellipsoid, target_ellipsoid = end_ellipsoids(plan.chain, plan.reverse)
        target = PointCrs(utm_ellipsoid=target_ellipsoid)
        if self.target_crs is not None and self.has_target_positions:
            target = self._point_crs(self.target_crs)

        if self.source_crs is not None:
            source = self._point_crs(self.source_crs)
        elif plan.chain.moves_positions:
            source = PointCrs(utm_ellipsoid=source_ellipsoid)
        else:
            source = PointCrs(utm_ellipsoid=target.utm_ellipsoid)

        if not (self.has_target_positions or plan.chain.moves_positions):
            return source, source
        return source, target

    def _point_crs(self, crs: Crs) -> PointCrs:
        if self.ignores_projections:
            return PointCrs(utm_ellipsoid=crs.ellipsoid)
        return PointCrs.of(crs)


def end_crss(chain: Chain) -> tuple[Crs | None, Crs | None]:
    """Returns the geographic CRSs of the datums that a chain starts and ends on; None for one that is not known."""
    datums = chain.datums()
    return Crs.find(datums.source.code), Crs.find(datums.target.code)


def crs_warnings(plan: Plan) -> list[str]:
    """Returns a plan's warnings without those that its chain has whatever the points and their CRSs."""
    chain_warnings = plan.chain.warnings()
    return [warning for warning in plan.warnings if warning not in chain_warnings]
