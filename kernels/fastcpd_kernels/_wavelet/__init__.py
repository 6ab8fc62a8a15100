"""Wavelet moments and their entropy."""
