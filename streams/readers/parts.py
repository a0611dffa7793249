"""Records that make a message only together, and may lie in different files."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Protocol

from msgspec import Struct

from streams.codec import Batch


class Joiner(Protocol):
    """Holds one type of part for as long as the input lasts."""

    def take(self, part: Any) -> Batch:
        """The message that this part completes or changes, if any."""

    def recall(self, part: Any) -> None:
        """Know of a part that was dealt with before a restart."""

    def release(self, waited_s: float) -> Iterator[Batch]:
        """A message for each part that has waited so long in vain."""

    def waiting_files(self) -> set[str]:
        """The files with a part that has given no message yet."""

    def close(self) -> None: ...


class Part(Struct):
    joiner: ClassVar[Callable[[], Joiner]]
