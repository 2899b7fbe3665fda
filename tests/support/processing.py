"""Running algorithms, and making and reading layers."""

import re

import numpy as np
import pytest
from osgeo import ogr, osr
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from datumgrids.core.backends.gdal import gdal_failures
from datumgrids.core.base.notices import parse_notice


class Failed(Exception):
    """An algorithm's error. `code` is its stable code."""

    def __init__(self, logged):
        notice = parse_notice(logged.strip())
        super().__init__(str(notice))
        self.code = notice.code


class Feedback(QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__(False)
        self.said, self.warnings, self.errors = [], [], []
        if cancel_at is not None:
            self.progressChanged.connect(lambda percent: percent >= cancel_at and self.cancel())

    def pushInfo(self, text):
        self.said.append(text)

    def pushWarning(self, text):
        self.warnings.append(parse_notice(text))

    def reportError(self, text, fatalError=False):
        self.errors.append(text)


class Outcome(dict):
    def layer(self, name="OUTPUT"):
        return QgsProcessingUtils.mapLayerFromString(self[name], self.context)

    def features(self, name="OUTPUT"):
        return list(self.layer(name).getFeatures())


def run(name, cancel_at=None, **parameters):
    algorithm = name
    if isinstance(name, str):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(
            name if ":" in name else f"datumgrids:{name}"
        )
    parameters = {key: str(value) if hasattr(value, "__fspath__") else value for key, value in parameters.items()}
    context, feedback = QgsProcessingContext(), Feedback(cancel_at)
    context.setProject(QgsProject.instance())
    sound, problem = algorithm.checkParameterValues(parameters, context)
    results, ok = algorithm.run(parameters, context, feedback) if sound else ({}, False)
    if not ok:
        assert "Traceback" not in "".join(feedback.errors), feedback.errors[0]
        assert not context.layersToLoadOnCompletion(), "QGIS would load these in spite of the failure"
        raise Failed(" ".join([problem, *feedback.errors]))
    outcome = Outcome(results)
    outcome.context, outcome.said, outcome.warnings = context, " ".join(feedback.said), " ".join(feedback.warnings)
    outcome.codes = [warning.code for warning in feedback.warnings]
    return outcome


def error_code(name, **parameters):
    """Of a run that must fail."""
    with pytest.raises(Failed) as failure:
        run(name, **parameters)
    return failure.value.code


def layer(kind, crs, wkts, field="name:string", values=None):
    made = QgsVectorLayer(f"{kind}?crs={crs}&field={field}", "input", "memory")
    features = []
    for place, wkt in enumerate(wkts):
        features.append(QgsFeature(made.fields()))
        if wkt:
            features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
        features[-1].setAttributes([values[place] if values else f"f{place}"])
    assert made.dataProvider().addFeatures(features)[0]
    return made


def points(crs, x, y):
    return layer("Point", crs, [f"POINT({a:.12f} {b:.12f})" for a, b in zip(x, y)])


def vertices(features):
    """Through WKT, because QGIS 3.22's vertex iterator crashes on nested collections."""
    pairs = (re.findall(r"[(,] ?(-?[\d.]+) (-?[\d.]+)", feature.geometry().asWkt()) for feature in features)
    return [(float(x), float(y)) for found in pairs for x, y in found]


def stored(path, rows, fields=(("name", ogr.OFTString, 0),), kind=ogr.wkbPoint, crs="EPSG:31467", table="", **options):
    """Writes (WKT, values...) rows with OGR alone, beside any tables that the file has. Returns the layer's URI."""
    driver = options.pop("driver", "GPKG")
    created = options.pop("created", [])
    dataset = (
        ogr.Open(str(path), 1) if path.exists() else ogr.GetDriverByName(driver).CreateDataSource(str(path), created)
    )
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    with gdal_failures(RuntimeError):  # GDAL 3.10 reports an error for a site grid, and then stores it all the same.
        made = dataset.CreateLayer(table or path.stem, reference, kind, [f"{k}={v}" for k, v in options.items()])
    for name, field_type, width in fields:
        definition = ogr.FieldDefn(name, field_type)
        definition.SetWidth(width)
        made.CreateField(definition)
    for wkt, *values in rows:
        feature = ogr.Feature(made.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt) if wkt else None)
        for place, value in enumerate(values):
            feature.SetField(place, value)
        assert not made.CreateFeature(feature)
    return f"{path}|layername={table}" if table else str(path)


def tables(path):
    """By name, the features of each layer as OGR reads them."""
    dataset = ogr.Open(str(path))
    return {table.GetName(): list(table) for table in dataset}


def chain_of(path, *steps):
    """Through Chain Grids. A step in a list of its own is reversed."""
    parameters = {}
    for number, step in enumerate(steps, 1):
        turned = isinstance(step, list)
        parameters |= {f"STEP_{number}": step[0] if turned else step, f"REVERSE_{number}": turned}
    return run("chaingrids", OUTPUT=path, **parameters)


def solid(crs, x, y, z):
    return layer("PointZ", crs, [f"POINT Z({a:.12f} {b:.12f} {c:.6f})" for a, b, c in zip(x, y, z)])


def xyz(features):
    """Three arrays, from points."""
    found = [feature.geometry().vertexAt(0) for feature in features]
    return np.transpose([(point.x(), point.y(), point.z()) for point in found])
