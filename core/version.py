"""The release number; metadata.txt repeats it."""

VERSION = "0.1.0"
