"""Linear operators that run wholly in C++."""
