"""Make an iterable's items on another thread, while those before them are being used."""

from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
_ITEMS_AHEAD = 3


def ahead(items: Iterable[Item]) -> Generator[Item, None, None]:
    """The same items, of which none may be None. An error comes after those made before it.

    Close the result, so that the thread has ended before what it reads from is closed.
    """
    # A generator gives nothing more after an error, whereas a `map` would go on.
    each = (item for item in items)
    with ThreadPoolExecutor(1) as thread:
        coming = deque(thread.submit(next, each, None) for _ in range(_ITEMS_AHEAD))
        while (item := coming.popleft().result()) is not None:
            coming.append(thread.submit(next, each, None))
            yield item
