"""CHARN: its models, their fits, and the scan for local power."""
