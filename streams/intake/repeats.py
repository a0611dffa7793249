"""Which of two copies of one measurement holds, in every command."""

from processors.messages import Message


def precedence(message: Message) -> float:
    """Its AERONET level. A message that states none ranks below every level."""
    return message.level or 0.0


def supersedes(later_precedence: float, earlier_precedence: float) -> bool:
    """Whether the copy that arrived later holds: it does, unless its level is lower."""
    return later_precedence >= earlier_precedence
