"""What queries return. Node ids in results are always text, as they are in the daemon."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, overload

if TYPE_CHECKING:
    import pandas


def _frame(data: Any, columns: Sequence[str]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_frame() needs pandas: pip install pandas") from error
    return pandas.DataFrame(data, columns=list(columns))


class Link(NamedTuple):
    """One suggested node."""

    node: str
    score: float
    reason: str
    """Why recommend() chose it, such as "follows_you". It is empty for top()."""
    mutual_count: int
    """How many neighbours the two nodes share."""
    mutual: tuple[str, ...]
    """The strongest three of them."""
    path: tuple[str, ...]
    """With none, the inner nodes of the strongest path to it."""


class Heading(NamedTuple):
    """What a list says beside its links."""

    node: str
    ranker: str
    version: int
    known: bool
    exact: bool
    length: int


class Links(list[Link]):
    """One node's list, best first."""

    def __init__(self, heading: Heading, links: Iterable[Link]) -> None:
        super().__init__(links)
        self.node = heading.node
        self.ranker = heading.ranker
        """The index or model that ordered the list."""
        self.version = heading.version
        """The version of the graph: its edge additions and removals so far."""
        self.known = heading.known
        """False if the graph does not have the node."""
        self.exact = heading.exact
        """False if the list was over the work budget, and came from a sample."""

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each link."""
        return _frame(self, Link._fields)


class Lists(Sequence[Links]):
    """The lists of many nodes, in the order asked for.

    They are kept as one column for each field of Link, since millions of small objects would take
    longer to make than the lists took to compute.
    """

    def __init__(self) -> None:
        self._headings: list[Heading] = []
        self._starts = [0]
        self._columns: list[list[Any]] = [[] for _ in Link._fields]

    def _extend(self, headings: Iterable[Sequence[Any]], columns: Iterable[Iterable[Any]]) -> None:
        for fields in headings:
            self._headings.append(Heading._make(fields))
            self._starts.append(self._starts[-1] + self._headings[-1].length)
        for mine, more in zip(self._columns, columns, strict=True):
            mine.extend(more)

    def __len__(self) -> int:
        return len(self._headings)

    @overload
    def __getitem__(self, position: int) -> Links: ...
    @overload
    def __getitem__(self, position: slice) -> list[Links]: ...
    def __getitem__(self, position: int | slice) -> Links | list[Links]:
        chosen = range(len(self))[position]
        if isinstance(chosen, range):
            return [self[one] for one in chosen]
        rows = slice(self._starts[chosen], self._starts[chosen + 1])
        links = map(Link, *(column[rows] for column in self._columns))
        return Links(self._headings[chosen], links)

    def __iter__(self) -> Iterator[Links]:
        return (self[position] for position in range(len(self)))

    def __repr__(self) -> str:
        return f"<linkcast.Lists of {len(self)} nodes and {self._starts[-1]} links>"

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each link. `source` is whose list it is in, and `rank` counts from 1."""
        sources: list[str] = []
        ranks: list[int] = []
        for heading in self._headings:
            sources += [heading.node] * heading.length
            ranks += range(1, heading.length + 1)
        names = ("source", "rank", *Link._fields)
        return _frame(dict(zip(names, (sources, ranks, *self._columns), strict=True)), names)


class Score(NamedTuple):
    """One pair under one index."""

    source: str
    target: str
    index: str  # type: ignore[assignment]  # It hides tuple.index().
    score: float
    linked: bool
    """The two are neighbours already."""
    known: bool
    """False if either node has no edge. The score is then 0."""


class Scores(list[Score]):
    """Pair by pair, and within a pair index by index."""

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each score."""
        return _frame(self, Score._fields)


@dataclass(frozen=True)
class Evaluation:
    """How well an index predicts edges that were hidden at random."""

    index: str
    figures: dict[str, float] = field(repr=False)
    """All that `linkcast eval --json` gives, such as "mrr" and "auc_stderr"."""
    auc: float
    """The chance that a hidden edge outscores a pair that is no edge."""
    recall_at_k: float
    """The share of a node's hidden edges that are in its top k."""

    def to_frame(self) -> "pandas.DataFrame":
        """One row, with the index and every figure."""
        return _frame([[self.index, *self.figures.values()]], ["index", *self.figures])
