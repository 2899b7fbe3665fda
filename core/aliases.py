"""Earlier names of modules and of members of released classes. Scripts and pickles may use them; our code never does.

All names here are counted from the plugin's package.
"""

from __future__ import annotations

import functools
import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Callable

MOVED_MODULES = {
    # base
    "core.angles": "core.base.angles",
    "core.bounds": "core.base.bounds",
    "core.ellipsoid": "core.base.ellipsoid",
    "core.errors": "core.base.errors",
    "core.files": "core.base.files",
    "core.progress": "core.base.progress",
    "core.status": "core.base.status",
    "core.units": "core.base.units",
    # engine
    "core.interpolate": "core.engine.interpolate",
    "core.lattice": "core.engine.lattice",
    "core.locate": "core.engine.locate",
    "core.nodes": "core.engine.nodes",
    "core.reverse": "core.engine.reverse",
    "core.store": "core.engine.store",
    "core.engine.plane": "core.engine.grid_projection",
    # grids
    "core.grids.arguments": "core.grids.input_points",
    "core.grids.moving": "core.grids.moving_grid",
    "core.grid": "core.grids.grid",
    "core.grids.stage": "core.grids.step_operation",
    "core.height_grid": "core.grids.height_grid",
    "core.shift_grid": "core.grids.shift_grid",
    # formats
    "core.formats.datum_marks": "core.formats.ntv2_crs_codes",
    "core.formats.geo": "core.formats.hypack_geo",
    "core.formats.listed": "core.formats.node_table",
    "core.formats.plane_lists": "core.formats.projected_lists",
    "core.formats.proj": "core.legacy.pickled_projection",
    "core.formats.raster": "core.formats.gdal_raster",
    "core.formats.raw": "core.formats.binary_nodes",
    "core.formats.records": "core.formats.nadcon_layout",
    "core.formats.single": "core.formats.single_lattice",
    "core.formats.vdatum": "core.formats.noaa_names",
    # chain
    "core.chain.model": "core.chain.proj_model",
    "core.chain.heights": "core.legacy.heights",
    "core.chain.route": "core.legacy.route",
    "core.chain.witness": "core.transform.point_sample",
    "core.heights": "core.legacy.heights",
    "core.formats.krovak": "core.crs.krovak",
    "core.jobs.evidence": "core.transform.run_report",
    # jobs and reports
    "core.jobs.report": "core.jobs.inspection_report",
    "core.convert": "core.jobs.convert",
    "core.extract": "core.jobs.extract",
    "core.extract_job": "core.jobs.extract_job",
    "core.inspection": "core.jobs.inspection",
    "core.limits": "core.jobs.limits",
    "core.log": "core.reports.log",
    "core.jobs.log": "core.reports.log",
    "core.quantities": "core.reports.quantities",
    "core.jobs.quantities": "core.reports.quantities",
    "core.report": "core.jobs.inspection_report",
    "core.thumbnail": "core.reports.thumbnail",
    "core.jobs.thumbnail": "core.reports.thumbnail",
    "core.validate": "core.jobs.validate",
    "core.verify": "core.jobs.verify",
    # points
    "core.points.cells": "core.points.csv_cells",
    "core.points.columns": "core.points.detection.column_setting",
    "core.points.digits": "core.points.writing.printing",
    "core.points.header": "core.points.detection.header_alignment",
    "core.points.height_column": "core.points.detection.height_column",
    "core.points.labels": "core.points.reading.headings",
    "core.points.layout": "core.points.reading.layout",
    "core.points.packed": "core.points.reading.packed_columns",
    "core.points.pairs": "core.points.reading.combined_cells",
    "core.points.placing": "core.points.detection.location",
    "core.points.preamble": "core.points.detection.preamble",
    "core.points.readings": "core.points.detection.interpretations",
    "core.points.rewrite": "core.points.writing.input_format",
    "core.points.shapes": "core.points.reading.cell_values",
    "core.points.sheets": "core.points.reading.workbooks",
    "core.points.sniffing": "core.points.detection.file_structure",
    "core.points.source": "core.points.reading.text_lines",
    "core.points.weighing": "core.points.detection.detect",
    # clouds and marks
    "core.clouds.fitted": "core.clouds.fitted_projection",
    "core.marks.places": "core.marks.geometry",
    # ui
    "ui.catalogue": "ui.legacy.catalogue",
    "ui.geodesy.catalogue": "ui.legacy.catalogue",
    "ui.geodesy.chains": "ui.legacy.chains",
    "ui.dock.point_tab": "ui.dock.points.point_tab",
    "ui.compat": "ui.common.compat",
    "ui.crs": "ui.legacy.crs",
    "ui.geodesy.crs": "ui.legacy.crs",
    "ui.features": "ui.vectors.features",
    "ui.geometry": "ui.vectors.geometry",
    "ui.layer_jobs": "ui.vectors.layer_jobs",
    "ui.outlines": "ui.geodesy.outlines",
    "ui.proj_copy": "core.jobs.proj_export",
    "ui.geodesy.proj_copy": "core.jobs.proj_export",
    "ui.project_grids": "ui.legacy.project_grids",
    "ui.geodesy.project_grids": "ui.legacy.project_grids",
    "ui.styles": "ui.common.styles",
    "ui.words": "ui.common.words",
}
"""From the old name to the module that it now stands for."""

_STEP_OPERATION = {
    "carry": "apply",
    "ends": "datums",
    "heights": "height_effect",
    "moves": "moves_positions",
    "timed": "epoch_use",
}

RENAMED_MEMBERS = {
    # base, engine and grids
    "core.base.datums": {"Ends": "StepDatums"},
    "core.base.datums:StepDatums": {
        "end": "target",
        "end_height": "target_vertical",
        "others": "other_pairs",
        "start": "source",
        "start_height": "source_vertical",
        "surfaces": "vertical_codes",
        "turned": "core.legacy.members:turned",
    },
    "core.engine.grid_projection": {"Plane": "GridProjection"},
    "core.grids.grid:Grid": _STEP_OPERATION,
    "core.grids.mosaic:Mosaic": _STEP_OPERATION,
    "core.grids.step_operation:StepResult": {"lift": "height_offset"},
    # chain
    "core.chain.chain:Chain": {
        "dated": "with_fixed_epochs",
        "ends": "datums",
        "legs": "directed_steps",
        "moves": "moves_positions",
        "timed": "is_time_dependent",
        "timeless": "at_any_epoch",
        "turned": "core.legacy.members:turned",
        "way": "datum_path",
    },
    "core.chain.chain:DirectedStep": {"heights": "height_effect", "place": "index"},
    "core.chain.chain:Step": {"ends": "datums", "stage": "operation", "turned": "inverse", "way": "datum_path"},
    "core.chain.operation:Operation": {"carry": "apply"},
    # points
    "core.points.detection.column_setting": {
        "by_position": "core.points.table_queries:by_position",
        "chosen_columns": "core.points.table_queries:chosen_columns",
        "named_columns": "core.points.table_queries:named_columns",
        "with_hemispheres": "core.points.table_queries:with_hemispheres",
    },
    "core.points.detection.file_structure": {"find_layout": "core.points.table_queries:find_layout"},
    "core.points.reading.layout": {"Layout": "FileLayout"},
    "core.points.reading.layout:FileLayout": {"skipped": "lines_before_rows"},
    "core.points.single": {"split_pasted": "core.points.typed:split_pasted"},
    "core.points.writing.printing": {
        "is_number": "core.base.numbers:is_number",
        "parse_number": "core.base.numbers:parse_number",
    },
    # marks
    "core.marks.marks:Marks": {"moves": "moves_positions"},
    # clouds
    "core.clouds.fitted_projection": {"FittedFrame": "FittedProjection"},
}
"""By "module" or "module:class": from the old name to the new, or to a "module:function" that stands in for it."""

_ROOT = __name__.removesuffix(".core.aliases")


def _import(name: str) -> ModuleType:
    return importlib.import_module(f"{_ROOT}.{name}")


class _MovedModuleFinder:
    """Lets `import` find a module by its old name. It loads nothing until then."""

    root = _ROOT

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith(f"{_ROOT}.") and name.removeprefix(f"{_ROOT}.") in MOVED_MODULES:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty one."""

    def exec_module(self, module: ModuleType) -> None:
        """Python hands out whatever stands in `sys.modules` afterwards."""
        sys.modules[module.__name__] = _import(MOVED_MODULES[module.__name__.removeprefix(f"{_ROOT}.")])


def keep_old_modules() -> None:
    """Replaces the finder of an earlier load, since QGIS can reload a plugin."""
    sys.meta_path[:] = [finder for finder in sys.meta_path if getattr(finder, "root", None) != _ROOT]
    sys.meta_path.append(_MovedModuleFinder())
    # An import of this name would put the module in place of the function `core.extract`.
    sys.modules[f"{_ROOT}.core.extract"] = _import(MOVED_MODULES["core.extract"])


def moved_module(package: str, name: str) -> ModuleType:
    """For a package's `__getattr__`, so that `core.errors` works without an import of its own."""
    old_name = f"{package}.{name}".removeprefix(f"{_ROOT}.")
    if old_name not in MOVED_MODULES:
        raise AttributeError(f"module '{package}' has no attribute '{name}'")
    return _import(MOVED_MODULES[old_name])


def keep_old_members() -> None:
    """For the modules that are loaded. Each package with public names calls it once it has imported them."""
    for owner_name, renamed in RENAMED_MEMBERS.items():
        module_name, _, class_name = owner_name.partition(":")
        module = sys.modules.get(f"{_ROOT}.{module_name}")
        if module is None or (class_name and not hasattr(module, class_name)):
            continue
        for old, new in renamed.items():
            if class_name:
                owner = getattr(module, class_name)
                setattr(owner, old, _old_member(new))
            elif ":" in new:
                new_module_name, _, function_name = new.partition(":")
                setattr(module, old, getattr(_import(new_module_name), function_name))
            elif hasattr(module, new):
                setattr(module, old, getattr(module, new))


def _old_member(new: str) -> property:
    module_name, _, function_name = new.partition(":")

    def bound_wrapper(instance: object) -> Callable[..., object]:
        return functools.partial(getattr(_import(module_name), function_name), instance)

    if function_name:
        return property(bound_wrapper)
    return property(lambda instance: getattr(instance, new))
