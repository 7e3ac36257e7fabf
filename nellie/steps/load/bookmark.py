"""How far the reading of a source has got. It is the `validator` of the source's version, and commits with it."""

import json
from dataclasses import asdict, dataclass

from nellie.errors import SourceError
from nellie.sources.changes.pending import Position
from nellie.store.state import SourceVersion


class HeldBackError(SourceError):
    """What a source now holds looks like an accident."""

    def __init__(self, name: str, finding: str) -> None:
        remedy = f"Its last version stays. If the change is right, take it with `nellie run --confirm {name}`."
        super().__init__(f"held back: {finding}. {remedy}")


@dataclass
class Bookmark:
    """The first four are about the source's location; the others about what has changed it since."""

    reading: str = ""
    content: str | None = None
    size: int = 0
    digest: str | None = None
    changes: Position | None = None
    live: str | None = None

    @classmethod
    def of(cls, held: SourceVersion | None) -> "Bookmark":
        if held is None or not (held.validator or "").startswith('{"reading"'):
            return cls(size=held.triples if held else 0)
        fields = json.loads(held.validator or "")
        return cls(**{**fields, "changes": fields["changes"] and Position(**fields["changes"])})

    def to_json(self) -> str:
        return json.dumps(asdict(self))
