"""The detectors other than the three papers', what they share, and the registry of all."""
