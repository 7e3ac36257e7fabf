"""The dump under a source's changes or live updates. Reading the same dump again must not undo them."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import polars as pl

from nellie.sources.changes.graph_names import DUMP_GRAPHS, QUADS, save_dump_graphs
from nellie.sources.files.archives import file_document
from nellie.sources.fingerprint import local_files
from nellie.sources.settings import SourceSettings
from nellie.sources.stage import Staged
from nellie.steps.load.bookmark import Bookmark
from nellie.store.canonical import canonical_triples
from nellie.store.state import SourceVersion

# Another release of Polars may hash the same rows differently.
_HASHED_BY = f"polars {pl.__version__} "


@dataclass(frozen=True)
class Dump:
    """A staged dump, with its QUADS if it names graphs, and a digest of both."""

    staged: Staged
    quads: pl.DataFrame
    digest: str

    @classmethod
    def of(cls, staged: Staged, name: str, settings: SourceSettings, project_folder: Path, workdir: Path) -> "Dump":
        location, path = settings.location or "", workdir / DUMP_GRAPHS
        if settings.changes and ("://" not in location or location.startswith("file://")):
            files = local_files(location, project_folder).items()
            sized = [(file_document(file, str(file), member), file.stat().st_size) for member, file in files]
            save_dump_graphs(sized, name, settings, workdir)
        quads = pl.read_parquet(path, glob=False) if path.exists() else QUADS.to_frame()
        # Blank nodes have other labels here, which need not be the same twice.
        quads = quads.filter(~pl.col("s").str.starts_with("_:"), ~pl.col("o").str.contains("^(_:|<<)"))
        graphs = quads.with_columns(pl.col("g").str.replace("^_:.*", "_:")).hash_rows().sum() if quads.height else 0
        return cls(staged, canonical_triples(quads), f"{_HASHED_BY}{staged.digest()} {graphs}")

    def is_as_marked(self, mark: Bookmark) -> bool:
        if has_comparable_digest(mark):
            return self.digest == mark.digest
        return mark.content is not None and (
            self.staged.validator == mark.content or self.staged.digest() == mark.digest
        )

    def seems_as_marked(self, mark: Bookmark, held: SourceVersion) -> bool:
        """With no digest to compare: whether it has as many triples, and is older than the source's version."""
        modified = self.staged.modified
        if has_comparable_digest(mark) or modified is None:
            return False
        size = canonical_triples(pl.read_parquet(self.staged.path, glob=False)).hash_rows().n_unique()
        return size == mark.size and modified.replace(microsecond=0) <= datetime.fromisoformat(held.loaded)


def has_comparable_digest(mark: Bookmark) -> bool:
    return (mark.digest or "").startswith(_HASHED_BY)
