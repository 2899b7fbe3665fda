"""Controls that several sections of the dock use."""
