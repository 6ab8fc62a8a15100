"""What the exact searches share: `pelt`, `bai-perron`, `tree`, `trend` and `regression`."""
