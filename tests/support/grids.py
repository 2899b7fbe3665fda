"""Grid files built byte by byte from their formats' descriptions."""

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
END_RECORD = b"END     " + bytes(8)
NODE_BYTES = 16
GTX_NODATA = -88.8888


@dataclass
class Sub:
    """An NTv2 sub-grid, with its limits and spacing in degrees."""

    name: str
    west: float
    south: float
    east: float
    north: float
    step: float
    parent: str = "NONE"
    bias: float = 0.0
    """Arc-seconds added to the smooth default shifts, so that sub-grids differ."""
    values: np.ndarray = None
    """In place of the default shifts. They are as NTv2 stores them: (rows, columns from the east, 4)."""

    @property
    def shape(self):
        """The numbers of rows and columns."""
        rows = round((self.north - self.south) / self.step) + 1
        columns = round((self.east - self.west) / self.step) + 1
        return rows, columns

    def records(self, unit=3600):
        """Returns the header, with `unit` of its angles to a degree."""
        rows, columns = self.shape
        return {
            "SUB_NAME": self.name,
            "PARENT": self.parent,
            "CREATED": "1/2020",
            "UPDATED": "1/2020",
            "S_LAT": float(self.south * unit),
            "N_LAT": float(self.north * unit),
            "E_LONG": float(-self.east * unit),
            "W_LONG": float(-self.west * unit),
            "LAT_INC": float(self.step * unit),
            "LONG_INC": float(self.step * unit),
            "GS_COUNT": rows * columns,
        }

    def nodes(self):
        """Returns the shifts north and west in arc-seconds, and their accuracies, as NTv2 stores them."""
        if self.values is not None:
            return np.asarray(self.values, np.float32)
        rows, columns = self.shape
        lon, lat = np.meshgrid(np.linspace(self.east, self.west, columns), np.linspace(self.south, self.north, rows))
        north_shift = 5 + 0.3 * np.sin(lon + 2 * lat) + self.bias
        east_shift = 4 + 0.3 * np.cos(2 * lon - lat) + self.bias
        lat_accuracy = np.full(self.shape, 0.001)
        lon_accuracy = np.full(self.shape, 0.002)
        return np.stack([north_shift, -east_shift, lat_accuracy, lon_accuracy], axis=2).astype(np.float32)


def pack(records, order="<", padded=True):
    """Returns an NTv2 header in binary. In the Australian form integers are not `padded` to eight bytes."""
    packed = b""
    for key, value in records.items():
        packed += key.ljust(8).encode()
        if isinstance(value, str):
            packed += struct.pack("8s", value.ljust(8).encode("latin-1"))
        elif isinstance(value, float):
            packed += struct.pack(order + "d", value)
        elif padded:
            packed += struct.pack(order + "i4x", value)
        else:
            packed += struct.pack(order + "i", value)
    return packed


def overview(count, **changes):
    """Returns the overview header of a file with `count` sub-grids."""
    return {"NUM_OREC": 11, "NUM_SREC": 11, "NUM_FILE": count, **OVERVIEW, **changes}


def ntv2(path, subs, order="<", padded=True, end=END_RECORD, unit=3600, **changes):
    """Writes a binary NTv2 file with `unit` of its angles to a degree. `changes` replace records of the overview."""
    content = pack(overview(len(subs), **changes), order, padded=padded)
    for sub in subs:
        values = sub.nodes() * [unit / 3600, unit / 3600, 1, 1]
        content += pack(sub.records(unit), order, padded=padded)
        content += values.astype(order + "f4").tobytes()
    path.write_bytes(content + end)
    return path


def ntv2_text(subs):
    """Returns the text of an NTv2 file in fixed columns."""
    lines = _header_lines(overview(len(subs)))
    for sub in subs:
        lines += _header_lines(sub.records())
        for node in sub.nodes().reshape(-1, 4):
            lines.append("".join(f"{value:10.6f}" for value in node))
    lines.append("END     3.33e+032")
    return "\n".join(lines) + "\n"


def _header_lines(records):
    layouts = {int: "3d", float: "15.6f", str: "8s"}
    return [key.ljust(8) + format(value, layouts[type(value)]) for key, value in records.items()]


NESTED = [
    Sub("ROOT", west=140, south=-40, east=150, north=-30, step=1),
    Sub("CHILD", west=142, south=-38, east=146, north=-34, step=0.25, parent="ROOT", bias=0.05),
    Sub("GRAND", west=143, south=-37, east=144, north=-36, step=0.05, parent="CHILD", bias=0.02),
    Sub("EAST", west=150, south=-40, east=154, north=-34, step=0.5, bias=-0.04),
]


def nested(path):
    """Writes an NTv2 file with three levels of sub-grids, and a second top-level sub-grid beside the first."""
    return ntv2(path, NESTED)


def gtx(path, values, west=10.0, south=50.0, step=0.25, dtype=">f4"):
    """Writes a GTX file of `values`, which are shaped (rows, columns) from the south-west."""
    values = np.asarray(values)
    rows, columns = values.shape
    header = struct.pack(">4d2i", south, west, step, step, rows, columns)
    path.write_bytes(header + values.astype(dtype).tobytes())
    return path


def hills(rows=9, columns=30):
    """Returns heights in metres, to the millimetre, from the south-west. They have no symmetry."""
    y, x = np.mgrid[:rows, :columns]
    return np.round(40 + 3 * np.sin(x / 3) + 2 * np.cos(y / 2 + x / 7), 3)


def sparse_ntv2(path, sub, filled=None):
    """Writes an NTv2 file of any size that takes disk space only for the nodes that are `filled`.

    `filled` is a range of rows and a range of columns, which count from the east.
    """
    rows, columns = sub.shape
    filled_rows, filled_columns = filled or (range(0), range(0))
    header = pack(overview(1)) + pack(sub.records())
    with open(path, "wb") as stream:
        stream.write(header)
        for row in filled_rows:
            wave = np.sin(np.array(filled_columns) / 900 + row / 700)
            accuracy = wave * 0
            nodes = np.stack([-3 + wave / 50, 5 + wave / 40, accuracy, accuracy], axis=1)
            stream.seek(len(header) + NODE_BYTES * (row * columns + filled_columns.start))
            stream.write(nodes.astype("<f4").tobytes())
        stream.seek(len(header) + NODE_BYTES * rows * columns)
        stream.write(END_RECORD)
    return path
