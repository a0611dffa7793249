"""How many bytes one file may unpack to."""

from dataclasses import dataclass

from streams.readers import limits
from streams.readers.chunks import Chunks, Pause, UnusableError


@dataclass
class Budget:
    packed: int = 0
    unpacked: int = 0

    @property
    def spent(self) -> bool:
        return self.unpacked > limits.FREELY_UNPACKED_BYTES + limits.MAX_UNPACKED_RATIO * self.packed

    def earn(self, chunks: Chunks) -> Chunks:
        for chunk in chunks:
            self.packed += 0 if isinstance(chunk, Pause) else len(chunk)
            yield chunk

    def spend(self, chunk: bytes) -> bytes:
        self.unpacked += len(chunk)
        if self.spent:
            raise UnusableError(f"it unpacks to over {limits.MAX_UNPACKED_RATIO} times its size, which is the limit")
        return chunk
