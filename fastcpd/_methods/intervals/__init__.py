"""The usual baselines of a methods paper: `wbs`, `seeded`, `not` and `mosum`."""
