"""Input, checks, threads, storage and the driver. Nothing here knows any method."""
