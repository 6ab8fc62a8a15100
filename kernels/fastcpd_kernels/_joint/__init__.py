"""Shifts in the means of many features at once, each with dependent noise of its own."""
