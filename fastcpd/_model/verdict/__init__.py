"""P-values, intervals and descriptive breaks, and the events that they make."""
