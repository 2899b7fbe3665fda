"""The dock, its map tool and its overlay."""
