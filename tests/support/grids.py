"""Grid files built byte by byte from their descriptions."""

import struct
from dataclasses import dataclass

import numpy as np

OVERVIEW = {
    "GS_TYPE": "SECONDS",
    "VERSION": "TEST",
    "SYSTEM_F": "ANS",
    "SYSTEM_T": "GRS80",
    "MAJOR_F": 6378160.0,
    "MINOR_F": 6356774.719,
    "MAJOR_T": 6378137.0,
    "MINOR_T": 6356752.314,
}


@dataclass
class Sub:
    """Limits in degrees. Shifts are smooth, plus `bias` seconds so that sub-grids differ."""

    name: str
    west: float
    south: float
    east: float
    north: float
    step: float
    parent: str = "NONE"
    bias: float = 0.0
    values: np.ndarray = None
    """As NTv2 stores them: (rows, columns from the east, 4)."""

    @property
    def shape(self):
        return round((self.north - self.south) / self.step) + 1, round((self.east - self.west) / self.step) + 1

    def records(self, unit=3600):
        limits = (self.south, self.north, -self.east, -self.west, self.step, self.step)
        keys = ("S_LAT", "N_LAT", "E_LONG", "W_LONG", "LAT_INC", "LONG_INC")
        names = {"SUB_NAME": self.name, "PARENT": self.parent, "CREATED": "1/2020", "UPDATED": "1/2020"}
        return {
            **names,
            **{k: float(v * unit) for k, v in zip(keys, limits)},
            "GS_COUNT": self.shape[0] * self.shape[1],
        }

    def nodes(self):
        if self.values is not None:
            return np.asarray(self.values, np.float32)
        lon, lat = np.meshgrid(
            np.linspace(self.east, self.west, self.shape[1]), np.linspace(self.south, self.north, self.shape[0])
        )
        north, east = 5 + 0.3 * np.sin(lon + 2 * lat) + self.bias, 4 + 0.3 * np.cos(2 * lon - lat) + self.bias
        return np.stack([north, -east, lon * 0 + 0.001, lon * 0 + 0.002], axis=2).astype(np.float32)


def pack(records, order="<", padded=True):
    codes = {int: "i4x" if padded else "i", float: "d", str: "8s"}
    return b"".join(
        key.ljust(8).encode()
        + struct.pack(order + codes[type(value)], value.ljust(8).encode("latin-1") if isinstance(value, str) else value)
        for key, value in records.items()
    )


def overview(count, **changes):
    return {"NUM_OREC": 11, "NUM_SREC": 11, "NUM_FILE": count, **OVERVIEW, **changes}


def ntv2(path, subs, order="<", padded=True, end=b"END     " + bytes(8), unit=3600, **changes):
    body = b""
    for sub in subs:
        values = sub.nodes() * [unit / 3600, unit / 3600, 1, 1]
        body += pack(sub.records(unit), order, padded) + values.astype(order + "f4").tobytes()
    path.write_bytes(pack(overview(len(subs), **changes), order, padded) + body + end)
    return path


def ntv2_text(subs):
    """In fixed columns."""

    def header(records):
        layouts = {int: "{:3d}", float: "{:15.6f}", str: "{:8s}"}
        return "".join(f"{key:8s}{layouts[type(value)].format(value)}\n" for key, value in records.items())

    lines = ["".join(f"{v:10.6f}{chr(10) * (i % 4 == 3)}" for i, v in enumerate(sub.nodes().ravel())) for sub in subs]
    return (
        header(overview(len(subs)))
        + "".join(header(s.records()) + n for s, n in zip(subs, lines))
        + "END     3.33e+032\n"
    )


NESTED = [
    Sub("ROOT", 140, -40, 150, -30, 1),
    Sub("CHILD", 142, -38, 146, -34, 0.25, "ROOT", bias=0.05),
    Sub("GRAND", 143, -37, 144, -36, 0.05, "CHILD", bias=0.02),
    Sub("EAST", 150, -40, 154, -34, 0.5, bias=-0.04),
]


def nested(path):
    return ntv2(path, NESTED)


def gtx(path, values, west=10.0, south=50.0, step=0.25, dtype=">f4"):
    values = np.asarray(values)
    path.write_bytes(struct.pack(">4d2i", south, west, step, step, *values.shape) + values.astype(dtype).tobytes())
    return path


def hills(rows=9, columns=30):
    """Heights in whole millimetres, from the south-west, with no symmetry."""
    y, x = np.mgrid[:rows, :columns]
    return np.round(40 + 3 * np.sin(x / 3) + 2 * np.cos(y / 2 + x / 7), 3)


def sparse_ntv2(path, sub, filled=None):
    """A file of any size that takes disk space only for the (rows, columns from the east) that are `filled`."""
    rows, columns = sub.shape
    header = pack(overview(1)) + pack(sub.records())
    with open(path, "wb") as stream:
        stream.write(header)
        for row in filled[0] if filled else ():
            stream.seek(len(header) + 16 * (row * columns + filled[1].start))
            wave = np.sin(np.array(filled[1]) / 900 + row / 700)
            stream.write(np.stack([-3 + wave / 50, 5 + wave / 40, wave * 0, wave * 0], axis=1).astype("<f4").tobytes())
        stream.seek(len(header) + 16 * rows * columns)
        stream.write(b"END     " + bytes(8))
    return path
