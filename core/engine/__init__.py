"""Where nodes lie, which ones a point needs, and the value between them."""
