"""A long signal, taken in overlapping pieces and then in the means of its blocks."""
