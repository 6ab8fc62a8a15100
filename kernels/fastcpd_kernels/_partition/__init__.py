"""Exact segmentation under any cost that a split never raises."""
