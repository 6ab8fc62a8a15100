"""Regimes that a reader sees, but that are too short or too lively for a test."""
