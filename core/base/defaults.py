"""Default values that forms show. They are kept apart from the code that uses them, which is slow to load."""

BLUNDER = 5.0
"""The residual, in standard deviations, beyond which a control mark is left out of a fit."""
