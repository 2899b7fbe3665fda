"""Defaults that a form shows. They stand apart from the code that uses them, which is slow to load."""

BLUNDER = 5.0
"""Standard deviations beyond which a control mark is left out of a fit."""
