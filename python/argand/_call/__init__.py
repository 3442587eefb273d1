"""What every call of a solver goes through: its options, its request to the core, and its warning."""
