"""How alike the content documents of every two sources are."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from nellie.discover.content import Content
from nellie.discover.settings import DiscoverSettings
from nellie.similarity.documents import compare_bags
from nellie.similarity.embeddings import embed

Matrix = NDArray[np.float64]
_TEXTS_EMBEDDED = 500


def content_scores(contents: dict[str, Content], settings: DiscoverSettings) -> Matrix:
    """A square matrix, in the order of `contents`."""
    if settings.measure == "containment":
        return containment([content.phrases for content in contents.values()])
    if settings.model:
        centres = [
            embed(c.sample[:: 1 + len(c.sample) // _TEXTS_EMBEDDED] or [""], settings.model).mean(axis=0)
            for c in contents.values()
        ]
        units = np.array([centre / np.linalg.norm(centre) for centre in centres], dtype=np.float64)
        return np.asarray((units @ units.T).clip(0, 1))
    position = {name: at for at, name in enumerate(contents)}
    scores = np.zeros((len(contents), len(contents)))
    everything = pl.concat(content.words for content in contents.values())
    for left, right, score in compare_bags(everything, everything, settings.measure).rows():
        scores[position[left], position[right]] = score
    return scores


def containment(sets: Sequence[pl.Series]) -> Matrix:
    """The share of the smaller of two sets that is in the other, so a small source is not lost inside a big one."""
    sizes = np.array([max(len(members), 1) for members in sets])
    return np.asarray(shared_counts(sets) / np.minimum.outer(sizes, sizes))


def shared_counts(sets: Sequence[pl.Series]) -> Matrix:
    members = pl.concat(pl.DataFrame({"member": s}).with_columns(owner=at) for at, s in enumerate(sets))
    shared = members.filter(pl.col("member").is_duplicated()).select("owner", pl.col("member").rank("dense"))
    cells = np.ones(shared.height), (shared["owner"].to_numpy(), shared["member"].to_numpy())
    incidence = csr_matrix(cells, shape=(len(sets), shared.height + 1))
    return np.asarray((incidence @ incidence.T).toarray())
