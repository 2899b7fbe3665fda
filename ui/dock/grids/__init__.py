"""The Grids section: inspecting a grid, extracting a part of it, and using it in the project."""
