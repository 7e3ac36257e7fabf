"""What live extraction remembers. Each state has a name of its own, so that a run that fails leaves the old one."""

import json
import secrets
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from nellie.sources.live.visits import VISITS, trimmed


@dataclass
class LiveState:
    """Times are in days. `waiting` are the urgent entities for which the budget did not last."""

    loaded: float
    last_round: float
    waiting: list[str] = field(default_factory=list)
    feed_seen: list[str] = field(default_factory=list)
    visits: pl.DataFrame = field(default_factory=VISITS.to_frame)

    @classmethod
    def read(cls, folder: Path, name: str | None, loaded: float) -> "LiveState":
        """A state that is lost starts again from the time when the source was `loaded`."""
        try:
            fields = json.loads((folder / str(name) / "state.json").read_bytes())
            return cls(**fields, visits=pl.read_parquet(folder / str(name) / "visits.parquet", glob=False))
        except (OSError, ValueError, pl.exceptions.PolarsError):
            return cls(loaded, loaded)

    def save(self, folder: Path, keep: str | None) -> str:
        """Returns the new state's name. Of the others, only `keep` stays."""
        for other in folder.glob("*"):
            if other.name != keep:
                shutil.rmtree(other)
        place = folder / secrets.token_hex(8)
        place.mkdir(parents=True)
        trimmed(self.visits).write_parquet(place / "visits.parquet")
        fields = {key: value for key, value in vars(self).items() if key != "visits"}
        (place / "state.json").write_text(json.dumps(fields), encoding="utf-8")
        return place.name
