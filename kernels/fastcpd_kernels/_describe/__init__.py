"""What stands out to the eye, whether or not a test can tell it from a drift."""
