"""`Learnt`: a detector as data."""

import hashlib
import os
from pathlib import Path
from typing import Any, NamedTuple

from fastcpd_kernels._learnt.features import feature_count
from fastcpd_kernels._learnt.trees import DEPTH, Trees

from ..._core import checks
from ..._core.input import Rows
from ..._core.storage import DamagedError, read_with_arrays, write_with_arrays
from ..._results.text import counted, listed

_VERSION = 1
RIVALS, GRADES = ("learnt", "default", "no change"), ("covering", "f1")


class Facts(NamedTuple):
    margin: int
    channels: list[Any]  # Their names, or numbers.
    rate: float | None
    reach: int  # Margins, within which a change is the highest peak.
    threshold: float
    uses_default: bool
    grades: list[list[float]]  # RIVALS × GRADES, on what was held out.
    series: int
    marks: int


def channels_of(rows: Rows) -> list[Any]:
    numbered = rows.channels in ((), tuple(range(rows.count)))
    return [*range(rows.count)] if numbered else [*map(str, rows.channels)]


def require_channels(rows: Rows, channels: list[Any], what: str, of: str) -> None:
    """Names are compared only where both sides have them."""
    own = channels_of(rows)
    if len(own) != len(channels):
        raise ValueError(
            f"{what} has {counted(len(own), 'channel')}, but {of} has {len(channels)}"
            + f": {listed([*map(str, channels)])}" * isinstance(channels[0], str)
        )
    if own != channels and isinstance(own[0], str) and isinstance(channels[0], str):
        raise ValueError(f"{what} has the channels {own}, but {of} has {channels}, in that order")


def require_rate(rows: Rows, rate: float | None, what: str, of: str) -> None:
    if rate and (own := rows.timeline.rate) and abs(own / rate - 1) > 0.01:
        raise ValueError(f"{what} has a rate of {own:g} samples a second, but {of} has {rate:g}")


class Learnt:
    """A detector that `learn` has made. Pass it wherever a method goes; print it for its scores.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(1200) + np.repeat([0, 4] * 6, 100)
        >>> model = fastcpd.learn(x, range(100, 1200, 100), margin=5, quiet=True)
        >>> fastcpd.detect(x[50:250], model).changepoints
        array([ 50, 150])
    """

    def __init__(self, facts: Facts, trees: Trees) -> None:
        self._facts, self._trees = facts, trees

    @property
    def name(self) -> str:
        """The start of a checksum, by which results and studies tell models apart."""
        content = b"".join([repr(self._facts).encode(), *(part.tobytes() for part in self._trees)])
        return hashlib.sha256(content).hexdigest()[:12]

    @property
    def margin(self) -> int:
        """How many samples from a mark a match may be."""
        return self._facts.margin

    @property
    def uses_default(self) -> bool:
        """Whether the default gives the answers, since the trees did not clearly beat it."""
        return self._facts.uses_default

    @property
    def scores(self) -> dict[str, dict[str, float]]:
        """The "covering" and "f1" of "learnt", "default" and "no change", on what was held out."""
        rows = (dict(zip(GRADES, row, strict=True)) for row in self._facts.grades)
        return dict(zip(RIVALS, rows, strict=True))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as data, with a checksum. The file is replaced whole or not at all.

        Args:
            path: The file.

        Returns:
            Nothing.

        Raises:
            OSError: The file cannot be written.

        Examples:
            >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 4] * 2, 100)
            >>> fastcpd.learn(x, [100, 200, 300], quiet=True).save("steps.model")
        """
        content = {"facts": self._facts._asdict()}
        write_with_arrays(Path(path), "model", _VERSION, content, self._trees._asdict())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Learnt":
        """Open a model that `save` wrote, in this release or an earlier one. It needs no extra.

        Args:
            path: The file.

        Returns:
            The model.

        Raises:
            ValueError: The file is damaged, or is from a later release.

        Examples:
            >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 4] * 2, 100)
            >>> fastcpd.learn(x, [100, 200, 300], quiet=True).save("steps.model")
            >>> fastcpd.Learnt.load("steps.model").margin
            10
        """
        record = read_with_arrays(Path(path), "model", _VERSION)
        try:
            facts, trees = Facts(**record["facts"]), Trees(**record["arrays"])
            checks.whole("margin", facts.margin, 1), checks.whole("reach", facts.reach, 1)
            # The kernel trusts these, and a checksum does not say who wrote them.
            known = (trees.features >= 0) & (trees.features < feature_count(len(facts.channels)))
            if {part.shape for part in trees} != {(len(known), 1 << DEPTH)} or not known.all():
                raise ValueError("its trees do not fit its features")
        except (LookupError, TypeError, ValueError) as error:
            raise DamagedError(f"{path} is a damaged model file: {error!r}") from None
        return cls(facts, trees)

    def __repr__(self) -> str:
        facts = self._facts
        held = "series" if facts.series >= 3 else "stretches"
        lines = [
            f"Learnt from {counted(facts.marks, 'mark')} in {facts.series:,} series, with a margin "
            f"of {counted(facts.margin, 'sample')}.",
            f"On {held} that were held out in turn:",
            f"  {'':10} covering    F1",
            *(
                f"  {name:10} {row[0]:8.2f}  {row[1]:.2f}"
                for name, row in zip(RIVALS, facts.grades, strict=True)
            ),
        ]
        how = "better" if facts.grades[1][0] > facts.grades[0][0] else "about as well"
        worse = f"The default did {how}, so this model gives its answers. More marks may help."
        return "\n".join(lines + [worse] * facts.uses_default)
