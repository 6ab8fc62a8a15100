"""Detection and Profile, their text, and their plots."""
