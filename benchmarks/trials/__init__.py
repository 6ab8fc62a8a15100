"""Random scenes, sent by every route that claims them, to find faults before users do."""
