"""Changes in the form of a waveform, from the nearest neighbours of its subsequences."""
