"""Turns the bytes of a point file into lines, cells and numbers."""
