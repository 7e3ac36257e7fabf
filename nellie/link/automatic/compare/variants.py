"""Words that tell variants of a thing apart, as colours and sizes do in a catalogue."""

import numpy as np
import polars as pl
from scipy.sparse import csr_matrix

from nellie.link.automatic import tuning
from nellie.similarity.sparse import Ints


def variant_words(names: csr_matrix, hashes: Ints, source: Ints) -> Ints:
    """The hashes of the words that a source mostly uses in names which it also has with another word in their place.

    `names` is entities by words. Both words must be of this kind, so that a word is not one for its misspellings.
    """
    cells = names.tocoo()
    words = pl.DataFrame({"entity": cells.row, "source": source[cells.row], "word": hashes[cells.col]})
    words = words.filter(pl.len().over("entity") >= tuning.VARIANT_NAME_WORDS)
    words = words.with_columns(rest=pl.col("word").sum().over("entity") - pl.col("word")).drop("entity").unique()
    words = words.filter(pl.len().over("word") >= tuning.VARIANT_NAMES)
    counts = (
        words.with_columns(swapped=pl.len().over("source", "rest") > 1).group_by("word").agg(pl.col("swapped").mean())
    )
    return np.sort(counts.filter(pl.col("swapped") > tuning.VARIANT_SHARE)["word"].to_numpy())
