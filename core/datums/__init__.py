"""Which datums a grid connects, whether they are those of the data, and so in which direction it must run."""
