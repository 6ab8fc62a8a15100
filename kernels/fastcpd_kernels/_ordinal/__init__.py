"""Ordinal patterns: their codes, counts and streams."""
