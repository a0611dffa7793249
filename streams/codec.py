"""Messages to and from JSON."""

import msgspec
from msgspec import Struct

from processors.messages import Message
from streams.errors import BadInput

_DECODER = msgspec.json.Decoder(Message)
encode = msgspec.json.Encoder().encode


class Received(Struct, gc=False):
    """A valid message, and where it came from."""

    origin: str
    message: Message


Batch = list[Received | BadInput]


def decode_message(raw: bytes, origin: str) -> Received | BadInput:
    try:
        return Received(origin, _DECODER.decode(raw))
    except msgspec.DecodeError as error:
        return BadInput(origin, str(error))
