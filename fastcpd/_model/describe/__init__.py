"""The changes that a reader would mark, how long each takes, and how plain each is."""
