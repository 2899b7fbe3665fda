"""The dock. Each of its sections has a folder; what they share is here, in widgets/ and in map/."""
