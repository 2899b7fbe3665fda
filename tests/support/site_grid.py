"""A site calibration: a derived projected CRS, as survey software writes one."""

SITE_ROTATION = (0.99995, 0.01)
"""The cosine and the sine, with the scale."""
SITE_ORIGIN = (-540_000.0, -5_390_000.0)


def site_wkt(base_code):
    from pyproj import CRS

    base = CRS(base_code).to_wkt().partition(",CS[")[0].replace("PROJCRS", "BASEPROJCRS", 1)
    cosine, sine = SITE_ROTATION
    metres, ratio = 'LENGTHUNIT["metre",1]', 'SCALEUNIT["coefficient",1]'
    parameters = [
        ("A0", SITE_ORIGIN[0], metres, 8623),
        ("A1", cosine, ratio, 8624),
        ("A2", sine, ratio, 8625),
        ("B0", SITE_ORIGIN[1], metres, 8639),
        ("B1", -sine, ratio, 8640),
        ("B2", cosine, ratio, 8641),
    ]
    listed = ",".join(f'PARAMETER["{name}",{value},{unit},ID["EPSG",{code}]]' for name, value, unit, code in parameters)
    return (
        f'DERIVEDPROJCRS["Site grid",{base}],DERIVINGCONVERSION["Calibration",'
        f'METHOD["Affine parametric transformation",ID["EPSG",9624]],{listed}],'
        f'CS[Cartesian,2],AXIS["site east (x)",east,ORDER[1],{metres}],AXIS["site north (y)",north,ORDER[2],{metres}]]'
    )


def on_site(easting, northing):
    """From the base CRS, by EPSG's formula for the method."""
    cosine, sine = SITE_ROTATION
    return SITE_ORIGIN[0] + cosine * easting + sine * northing, SITE_ORIGIN[1] - sine * easting + cosine * northing
