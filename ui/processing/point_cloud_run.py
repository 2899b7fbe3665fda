"""A run of Transform Point Cloud. It is apart from the form so that QGIS starts without loading the readers."""

from __future__ import annotations

from ...core.clouds import open_cloud
from ...core.clouds.planning import describe_cloud, run_plan
from ..common.words import tr
from ..services import pdal
from .planning import ReportFile, logged_plan, shift_request
from .run import Results, Run


def execute(run: Run) -> Results:
    """Reads the parameters, transforms the cloud, and reports."""
    cloud = open_cloud(run.file("INPUT"))
    chain = run.chain()
    source = describe_cloud(cloud, run.crs("SOURCE_CRS"))
    run.warn(source.warnings)
    plan = logged_plan(run, shift_request(run, chain, source.info))

    output = run.output_file("OUTPUT")
    rejected = run.optional_output_file("REJECTED")
    report = ReportFile(run, [cloud.file.path, *chain.paths], [output, rejected])
    result, transformer = run_plan(
        cloud, plan, output, rejected=rejected, progress=run.progress, converter=pdal.converter()
    )

    run.report(result)
    run.say([tr("{:,} point(s) transformed, {:,} rejected.").format(result.transformed, result.rejected)])
    counts = {tr("Points transformed"): result.transformed, tr("Points rejected"): result.rejected}
    results = report.conclude(plan, transformer, output=output, counts=counts)
    results["OUTPUT"] = output
    results["TRANSFORMED_COUNT"] = result.transformed
    results["REJECTED_COUNT"] = result.rejected
    if rejected:
        results["REJECTED"] = rejected
    return results
