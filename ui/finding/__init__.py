"""From two CRSs and an area to the ways between them, and to the grids that those need."""
