"""The evidence for each model of the noise, given a set of changes."""
