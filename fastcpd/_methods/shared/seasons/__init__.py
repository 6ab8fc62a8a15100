"""Seasons: finding their periods, and taking them out."""

from .channels import seasonal_suspects, without_seasons
from .cycle import seasonal_part
from .find import find_seasons, given_seasons, with_growth
from .fit import Season, Seasons, has_edges
from .long import find_long_seasons, without_long_seasons
from .options import checked_periods, season_note
from .periods import rhythm

__all__ = [
    "Season",
    "Seasons",
    "checked_periods",
    "find_long_seasons",
    "find_seasons",
    "given_seasons",
    "has_edges",
    "rhythm",
    "season_note",
    "seasonal_part",
    "seasonal_suspects",
    "with_growth",
    "without_long_seasons",
    "without_seasons",
]
