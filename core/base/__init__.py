"""Values that everything else is made of, and files on disk."""
