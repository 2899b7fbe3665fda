"""What the dock draws on the map, and picks from it."""
