"""Helpers for tests, benchmarks and fuzzing. None of them uses the code under test to make an expected value."""

import importlib.util
import sys
from pathlib import Path

from . import grids as grids

CHECKOUT = Path(__file__).resolve().parents[2]


def import_checkout():
    """Makes the checkout importable as `datumgrids`, whatever its folder is called."""
    if "datumgrids" not in sys.modules:
        spec = importlib.util.spec_from_file_location("datumgrids", CHECKOUT / "__init__.py")
        sys.modules["datumgrids"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["datumgrids"])
