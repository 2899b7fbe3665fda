"""Steps, chains of them, their file, and the one way that coordinates take through them."""
