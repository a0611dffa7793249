"""What can go wrong, as values and errors that read well on one line."""

from msgspec import Struct


class AureoleError(Exception):
    """A failure whose message tells the user what to do."""


class SettingsError(AureoleError):
    """A wrong key, value or flag."""


class UnavailableError(AureoleError):
    """The broker, the database or another server cannot be reached, or refuses."""


class BadInput(Struct, frozen=True):
    """A file, row or message that could not be used. The rest goes on."""

    origin: str  # `file:line`, or `topic[partition]@offset`
    problem: str
    field: str | None = None

    def __str__(self) -> str:
        return f"{self.origin}: {self.field}: {self.problem}" if self.field else f"{self.origin}: {self.problem}"


def no_scratch_space(cause: Exception) -> AureoleError:
    return AureoleError(f"cannot keep scratch data: {cause}; free some space, or point TMPDIR elsewhere")
