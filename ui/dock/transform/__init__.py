"""The Transform section: from a layer to the same layer on another datum."""
