"""Chains of transformation steps: how they are put together, applied to coordinates, and stored in .chain files."""
