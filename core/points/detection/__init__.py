"""Finds how a point file is laid out, and which of its columns hold the coordinates."""
