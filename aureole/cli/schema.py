"""`aureole schema`."""

import json
from typing import Annotated, Literal

from typer import Argument


def schema(of: Annotated[Literal["message", "result", "fault"], Argument(help="Which record.")] = "message") -> None:
    """Print the JSON Schema of messages, results or fault episodes."""
    import msgspec

    from processors.health.model import Episode
    from processors.kinds import ANY_MESSAGE, ANY_RESULT

    described = msgspec.json.schema({"message": ANY_MESSAGE, "result": ANY_RESULT, "fault": Episode}[of])
    heading = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"Aureole {of}"}
    print(json.dumps(heading | described, indent=1, ensure_ascii=False))
