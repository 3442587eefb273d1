# The core tests with another compiler, and on another processor.
