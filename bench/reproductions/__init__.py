"""What the `reproduce_*.py` commands share, and their experiments."""
