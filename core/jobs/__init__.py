"""The jobs that work on a grid itself: extracting, converting, inspecting and verifying."""
