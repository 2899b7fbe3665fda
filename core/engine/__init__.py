"""The interpolation engine: where nodes lie, which of them a point needs, and the value between them."""
