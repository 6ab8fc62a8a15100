"""Searches that take the best split of each of many intervals, and select among those."""
