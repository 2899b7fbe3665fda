"""What logs and HTML reports are made of."""
