"""Where the changes are, in one channel or many."""
