"""Writing vector results: to files, databases and drawings, with their styles."""
