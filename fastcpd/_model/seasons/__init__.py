"""Seasons: finding their periods, and taking them out."""
