"""What a learnt detector sees of a signal, and its trees."""
