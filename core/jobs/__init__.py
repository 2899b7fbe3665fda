"""Extracting, converting, inspecting and verifying, with their logs and reports."""
