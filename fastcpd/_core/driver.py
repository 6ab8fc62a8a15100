"""The steps that every detector shares: check the request, run the method, build the result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._results.detection import Detection, Findings
from . import checks
from .input import as_signal
from .threads import thread_count


@dataclass(frozen=True)
class Request:
    """The checked arguments that every method takes."""

    alpha: float
    n_changes: int | None
    seed: int
    threads: int

    @classmethod
    def checked(cls, alpha: Any, n_changes: Any, seed: Any, threads: Any) -> "Request":
        return cls(
            checks.real("alpha", alpha, 1e-100, 1),
            None if n_changes is None else checks.whole("n_changes", n_changes, 0),
            checks.whole("seed", seed, 0),
            thread_count(threads),
        )

    def settings(self) -> dict[str, Any]:
        return {"alpha": self.alpha} if self.n_changes is None else {"n_changes": self.n_changes}

    def require_count(self, found: int) -> None:
        """Refuse to return fewer changes than `n_changes` asked for."""
        if self.n_changes is not None and found < self.n_changes:
            raise ValueError(
                f"n_changes={self.n_changes} is too many for this series: "
                f"the method has room for {found}"
            )


# A method: find(rows, request, **options) gives one Findings for each row.
Finder = Callable[..., list[Findings]]


def run(
    name: str, find: Finder, x: Any, missing: str, request: Request, **options: Any
) -> Detection:
    """Run one method on one series."""
    signal = as_signal(x, missing).snapshot()
    return Detection(name, request.settings(), signal, find(signal.rows, request, **options)[0])
