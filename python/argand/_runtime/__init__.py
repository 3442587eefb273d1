"""The native module, threads and progress."""
