"""The CRS of a point cloud, as its records state it."""
