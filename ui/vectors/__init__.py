"""Vector layers: where they come from, and where their results go."""
