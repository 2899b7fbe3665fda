"""CRSs to degrees and back, proj.db, the datums of a grid, and what PROJ is given to run."""
