"""Names for further points that a file calls by a name already in use."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from itertools import count


def further_names(taken: Container[str]) -> Callable[[str], str]:
    """Return a function that gives `TREE~2`, then `TREE~3` and so on, for `TREE`."""
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(2))  # a name may repeat thousands of times
    return lambda name: next(other for n in numbers[name] if (other := f"{name}~{n}") not in taken)
