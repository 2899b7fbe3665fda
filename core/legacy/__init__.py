"""What only scripts written for earlier releases call. `aliases` leads to it; our own code never does."""
