"""The recursions behind simulated signals."""
