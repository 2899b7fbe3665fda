"""GDAL's Python bindings, with failures raised as our own errors."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from types import ModuleType
from typing import Callable, TypeVar

from ..base.errors import FormatError

T = TypeVar("T")

MAX_REMARKS = 1000

_PER_POINT_MESSAGES = ("PROJ:", "Reprojection failed", "Point outside", "Invalid coordinate", "Coordinate to transform")
"""What GDAL says of a pixel that lies off the Earth. It skips the pixel and carries on."""


def import_gdal() -> ModuleType:
    try:
        from osgeo import gdal
    except ImportError as error:
        message = "Grids of this kind need GDAL's Python bindings (osgeo). They come with QGIS."
        raise FormatError(message, code="gdal-missing") from error
    return gdal


def import_osr() -> ModuleType:
    import_gdal()
    from osgeo import osr

    return osr


def import_ogr() -> ModuleType:
    import_gdal()
    from osgeo import ogr

    return ogr


@contextmanager
def gdal_failures(failure: Callable[[str], Exception], remarks: list[str] | None = None) -> Iterator[ModuleType]:
    """Gives the `gdal` module, and raises its first failure as `failure(message)`.

    That holds whether or not the host program has turned GDAL's exceptions on. GDAL's warnings are added to `remarks`.
    """
    gdal = import_gdal()
    failures: list[str] = []

    def collect(level: int, number: int, message: str) -> None:
        if message.startswith(_PER_POINT_MESSAGES):
            gdal.ErrorReset()
        elif level >= gdal.CE_Failure:
            failures.append(message)
        elif level == gdal.CE_Warning and remarks is not None and len(remarks) < MAX_REMARKS:
            remarks.append(message)

    without_exceptions = nullcontext()
    if hasattr(gdal, "ExceptionMgr"):
        without_exceptions = gdal.ExceptionMgr(useExceptions=False)
    gdal.PushErrorHandler(collect)
    try:
        with without_exceptions:
            yield gdal
    except (SystemError, UnicodeError) as error:  # The bindings choke on a message that quotes bytes from the file.
        failures.append("GDAL reports a fault in it")
        raise failure(failures[0]) from error
    except RuntimeError as error:
        failures.append(str(error))
        raise failure(failures[0]) from error
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise failure(failures[0])


def not_none(result: T | None) -> T:
    """For use within `gdal_failures`: GDAL returns None where it fails."""
    if result is None:
        raise RuntimeError("GDAL gave no result")
    return result
