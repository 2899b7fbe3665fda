"""Methods of released classes that have no successor with the same arguments."""

from __future__ import annotations

from ..base.datums import StepDatums
from ..chain.chain import Chain


def turned(self: Chain | StepDatums, reverse: bool = True) -> Chain | StepDatums:
    return self.in_direction(reverse)
