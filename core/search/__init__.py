"""Finding the transformations between two CRSs, the grid files that they need, and the likely target CRSs."""
