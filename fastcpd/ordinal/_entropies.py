"""The nine entropy families. Each is Σ term(p) over the patterns that occur, then a last step."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._core import checks

Term = Callable[[np.ndarray], np.ndarray]
_LEAST_SHARE = 1e-290  # Powers of less may overflow.

THESIS_ENTROPIES = (
    "shannon",
    "renyi:0.5",
    "renyi:2",
    "tsallis:0.5",
    "akimoto:0.25",
    "ubriaco:0.5",
    "wang:1/3",
    "wang:3",
    "machado:0.85",
    "ferreira-machado:0.5",
)


@dataclass(frozen=True)
class Entropy:
    """finish(Σ term(p)). If `logarithmic`, term gives logarithms and finish receives ln Σ."""

    term: Term
    finish: Term | None = None
    logarithmic: bool = False

    def of_counts(self, counts: np.ndarray) -> float:
        if counts.max() < len(counts):
            patterns = np.bincount(counts)
            patterns = patterns[distinct := np.flatnonzero(patterns)]
        else:
            distinct, patterns = np.unique(counts, return_counts=True)
        terms = self.term(distinct / counts.sum())
        if self.logarithmic:
            total = terms.max() + np.log((patterns * np.exp(terms - terms.max())).sum())
        else:
            total = (patterns * terms).sum()
        return float(self.finished(total))

    def finished(self, sums: Any) -> Any:
        return (sums if self.finish is None else self.finish(sums)) + 0.0

    def _summed(self, terms: np.ndarray) -> np.ndarray:
        if not self.logarithmic:
            return np.einsum("ij->i", terms)  # Far quicker than `sum` along short rows.
        top = terms.max(axis=1)
        return top + np.log(np.exp(terms - top[:, None]).sum(axis=1))

    def sums(self, shares: np.ndarray) -> np.ndarray:
        """What `finished` takes, for each row of shares. Zeros are patterns that do not occur."""
        absent = shares < _LEAST_SHARE
        terms = self.term(shares + absent)
        terms[absent] = -np.inf if self.logarithmic else 0.0
        return self._summed(terms)

    def of_rows(self, counts: np.ndarray, total: int) -> np.ndarray:
        """For each row of counts that add up to `total`."""
        if counts.size < total:
            return self.finished(self.sums(counts / total))
        terms = self.term(np.arange(1, total + 1) / total)
        table = np.append(-np.inf if self.logarithmic else 0.0, terms)
        return self.finished(self._summed(table.take(counts, mode="wrap")))


def shannon_term(p: np.ndarray) -> np.ndarray:
    return p * np.abs(np.log(p))


def _shannon() -> Entropy:
    """-Σ p ln p"""
    return Entropy(shannon_term)


def _renyi(r: float) -> Entropy:
    """ln(Σ p^r) / (1 - r)"""
    if r == 1:
        return _shannon()
    if abs(r - 1) < 0.1:  # Σ p^r is near 1 here, and its logarithm would lose digits.
        return Entropy(_tsallis(r).term, lambda total: np.log1p((1 - r) * total) / (1 - r))
    if r > 20:  # p^r would underflow.
        return Entropy(lambda p: r * np.log(p), lambda log_total: log_total / (1 - r), True)
    return Entropy(lambda p: p**r, lambda total: np.log(total) / (1 - r))


def _tsallis(q: float) -> Entropy:
    """(1 - Σ p^q) / (q - 1), summed as Σ p (1 - p^(q-1)) / (q - 1) so that nothing cancels"""
    if q == 1:
        return _shannon()
    return Entropy(lambda p: p * np.expm1((q - 1) * np.log(p)) / (1 - q))


def _akimoto(alpha: float) -> Entropy:
    """Σ (α - 1) / Γ(2 - α) · ₁F₁(1; 1 - α; ln p)"""
    from scipy.special import hyp1f1

    weight = (alpha - 1) / math.gamma(2 - alpha)
    return Entropy(lambda p: weight * hyp1f1(1.0, 1 - alpha, np.log(p)))


def _rcj(q: float, alpha: float) -> Entropy:
    """Σ p^q (-ln p)^α"""
    return Entropy(lambda p: p**q * np.abs(np.log(p)) ** alpha)


def _ubriaco(alpha: float) -> Entropy:
    """Σ p (-ln p)^α"""
    return _rcj(1.0, alpha)


def _wang(q: float) -> Entropy:
    """Σ p^q (-ln p)"""
    return _rcj(q, 1.0)


def _machado(alpha: float) -> Entropy:
    """Σ (-p^-α ln p / Γ(1 + α) + ψ(1) - ψ(1 - α)), with no weight p, as the thesis has it"""
    from scipy.special import digamma

    offset = digamma(1.0) - digamma(1 - alpha)
    return Entropy(lambda p: offset - p**-alpha * np.log(p) / math.gamma(1 + alpha))


def _ferreira_machado(alpha: float) -> Entropy:
    """Σ p Γ(1 - ln p) / Γ(1 - α - ln p)"""
    from scipy.special import gamma, rgamma

    return Entropy(lambda p: p * gamma(1 - np.log(p)) * rgamma(1 - alpha - np.log(p)))


@dataclass(frozen=True)
class _Family:
    build: Callable[..., Entropy]
    parameters: str = ""
    domain: str = ""
    allows: Callable[..., bool] = lambda: True


_FAMILIES = {
    "shannon": _Family(_shannon),
    "renyi": _Family(_renyi, "r", "r >= 0", lambda r: r >= 0),
    "tsallis": _Family(_tsallis, "q", "q >= 0", lambda q: q >= 0),
    "akimoto": _Family(_akimoto, "alpha", "0 < alpha < 1", lambda a: 0 < a < 1),
    "ubriaco": _Family(_ubriaco, "alpha", "0 < alpha <= 100", lambda a: 0 < a <= 100),
    "rcj": _Family(_rcj, "q,alpha", "q > 0, 0 < alpha <= 100", lambda q, a: q > 0 and 0 < a <= 100),
    "wang": _Family(_wang, "q", "q > 0", lambda q: q > 0),
    "machado": _Family(_machado, "alpha", "-1 < alpha < 1", lambda a: -1 < a < 1),
    "ferreira-machado": _Family(_ferreira_machado, "alpha", "0 < alpha <= 1", lambda a: 0 < a <= 1),
}


def _usage(name: str) -> str:
    return f"{name}:{_FAMILIES[name].parameters}".rstrip(":")


def _parameter(text: str) -> float:
    return float(Fraction(text.strip())) if "/" in text else float(text)


def parse_entropy(name: str) -> Entropy:
    """The entropy that a name such as "renyi:2" or "wang:1/3" stands for."""
    if not isinstance(name, str):
        raise TypeError(f"an entropy is named by text such as 'renyi:2', not {name!r}")
    return _parsed(name)


@functools.lru_cache(maxsize=256)
def _parsed(name: str) -> Entropy:
    key, colon, text = (part.strip() for part in name.lower().partition(":"))
    if key not in _FAMILIES:
        raise ValueError(checks.unknown("entropy", name, map(_usage, _FAMILIES)))
    family = _FAMILIES[key]
    try:
        values = [_parameter(part) for part in text.split(",")] if colon else []
        valid = all(map(math.isfinite, values)) and family.allows(*values)
    except (ValueError, TypeError, ArithmeticError):
        valid = False
    if not valid:
        rule = f"with {family.domain}" if family.domain else "with no parameter"
        raise ValueError(f"entropy {name!r} must be written {_usage(key)}, {rule}")
    return family.build(*values)


def entropy_for(name: str, cells: int, normalize: bool) -> Entropy:
    """Normalised, it is divided by its value where all `cells` patterns are equally common."""
    plain = parse_entropy(name)
    if not checks.flag("normalize", normalize):
        return plain
    term = plain.term(np.array([1 / cells]))
    even = plain.finished(term + math.log(cells) if plain.logarithmic else term * float(cells))[0]
    if not 0 < abs(even) < math.inf:
        raise ValueError(f"entropy {name!r} cannot be normalised: for even shares it is {even}")
    return replace(plain, finish=lambda sums: plain.finished(sums) / even)


def entropy_names(entropies: str | Iterable[str]) -> tuple[str, ...]:
    several = isinstance(entropies, Iterable) and not isinstance(entropies, str)
    names: tuple[Any, ...] = tuple(entropies) if several else (entropies,)
    if not names:
        raise ValueError("entropies must name at least one entropy")
    return names
