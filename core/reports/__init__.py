"""The parts that logs and HTML reports are made of."""
