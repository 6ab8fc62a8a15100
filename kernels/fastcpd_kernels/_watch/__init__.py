"""The `auto` monitor: tests of level, slope and variance, a sample at a time."""
