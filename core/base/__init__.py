"""The basic value types (angles, bounds, units, ellipsoids) and file handling that the rest of the core builds on."""
