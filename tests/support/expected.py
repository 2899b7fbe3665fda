"""What cct makes of the jobs that the tests of the desktop do."""

from . import data, peers

GAUSS_KRUGER_3 = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel"
UTM_32 = "+proj=utm +zone=32 +ellps=GRS80"


def in_utm_32(x, y):
    """From DHDN in Gauss-Krüger zone 3 to ETRS89, with BETA2007."""
    shift = f"+proj=hgridshift +grids={data.BETA}"
    return peers.cct(f"+proj=pipeline +step +inv {GAUSS_KRUGER_3} +step {shift} +step {UTM_32}", x, y)[:2]


def egm96_at_utm_32(x, y):
    lon, lat, _ = peers.cct(UTM_32, x, y, inverse=True)
    return peers.vgridshift(data.EGM96, lon, lat)
