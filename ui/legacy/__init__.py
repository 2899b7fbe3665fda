"""What only scripts written for earlier releases call. `core.aliases` leads to it; our own code never does."""
