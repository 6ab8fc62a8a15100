"""A detector that is learnt from marked series."""
