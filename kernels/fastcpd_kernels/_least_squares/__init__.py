"""Exact and greedy least-squares segmentation."""
