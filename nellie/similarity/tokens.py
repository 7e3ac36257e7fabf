"""Texts as sparse rows of words, whole-value keys and character trigrams."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import csr_matrix

from nellie.similarity.sparse import Flags, Floats, Ints, distinct, matrix_of, stacked
from nellie.similarity.text import without_punctuation
from nellie.tasks.memory import in_parts

_ALPHABET = b" abcdefghijklmnopqrstuvwxyz0123456789"
TRIGRAMS = len(_ALPHABET) ** 3
_MOST_CHARACTERS = 1500
# A lone "x" is more often a sign of multiplication.
_UNITS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_NUMERALS = {f" {'x' * tens}{unit} ": f" {10 * tens + n} " for tens in range(3) for n, unit in enumerate(_UNITS, 1)}


@dataclass(frozen=True)
class Tokens:
    """A row for each text. `words` and `keys` share their columns, which `hashes` names in ascending order.

    Two texts share a key if they are equal but for punctuation, spaces, the order of words or a last part in brackets.
    """

    plain: pl.Series
    words: csr_matrix
    keys: csr_matrix
    hashes: Ints
    has_digit: Flags
    trigrams_of_words: csr_matrix


@dataclass(frozen=True)
class Rarity:
    """Inverse document frequencies that outlive the texts they were counted on. The `hashes` are sorted."""

    hashes: Ints
    counts: Ints
    documents: int

    @classmethod
    def count(cls, hashes: Ints, counts: Ints, documents: int) -> "Rarity":
        repeated = counts > 1
        return cls(hashes[repeated], counts[repeated].astype(np.int32), documents)

    def of(self, hashes: Ints) -> Floats:
        """1 for what hardly any document has, falling towards 0 for what all have."""
        # Were a unique word rarer than one seen twice, its rarity would tell a learner that the pair has no rival.
        fewest = min(1 + self.documents / 50, 3)
        rarity = np.ones(len(hashes), np.float32)
        if len(self.hashes):
            at = np.minimum(np.searchsorted(self.hashes, hashes), len(self.hashes) - 1)
            known = self.hashes[at] == hashes
            counts = np.maximum(self.counts[at[known]], fewest)
            rarity[known] = np.log1p(self.documents / counts) / np.log1p(self.documents / fewest)
        return rarity


def tokenise(folded: pl.Series, extra_keys: pl.DataFrame) -> Tokens:
    """Split folded texts into hashed words and trigrams.

    `extra_keys` has a `row` and the `hash` of a further key for it.
    """
    folded = folded.fill_null("").str.slice(0, _MOST_CHARACTERS)
    plain = _plain(folded)
    texts = pl.DataFrame({"folded": folded, "plain": plain}).with_row_index("row").filter(pl.col("plain") != "")
    word = pl.col("word")
    words = texts.select("row", word=pl.col("plain").str.split(" ")).explode("word").with_columns(hash=word.hash())
    # "KX-TG93" and "KXTG93" are one code.
    broken = pl.col("folded").str.extract_all(r"[a-z0-9]+(?:[-/.][a-z0-9]+)+")
    codes = texts.select("row", word=broken).explode("word").filter(word.str.contains("[0-9]"))
    codes = codes.with_columns(word.str.replace_many(["-", "/", "."], [""] * 3)).with_columns(hash=word.hash())
    qualified = texts.filter(pl.col("folded").str.ends_with(")"))
    unqualified = _plain(qualified["folded"].str.replace(r"(\s*\([^()]*\))+$", "")).str.split(" ")
    stems = qualified.select("row", word=unqualified).explode("word").filter(word != "")
    keys = pl.concat(
        [
            stems.group_by("row").agg(hash=word.hash().sum()),
            qualified.select("row", hash=unqualified.list.join(""))
            .filter(pl.col("hash") != "")
            .with_columns(pl.col("hash").hash()),
            words.group_by("row").agg(pl.col("hash").sum()),
            texts.select("row", hash=pl.col("plain").str.replace_all(" ", "", literal=True).hash()),
            extra_keys,
        ]
    )
    words = pl.concat([words, codes])
    hashes, columns = np.unique(
        np.concatenate([words["hash"].to_numpy(), keys["hash"].to_numpy()]), return_inverse=True
    )
    shape = (len(folded), len(hashes))
    word_columns = columns[: len(words)]
    example = np.full(len(hashes), -1)
    example[word_columns] = np.arange(len(words))
    spelled = words["word"].gather(pl.Series(example).set(pl.Series(example < 0), None)).fill_null("")
    return Tokens(
        plain=plain,
        words=matrix_of(words["row"].to_numpy(), word_columns, shape),
        keys=matrix_of(keys["row"].to_numpy(), columns[len(words) :], shape),
        hashes=hashes,
        has_digit=spelled.str.contains("[0-9]").to_numpy(),
        trigrams_of_words=_trigrams(spelled),
    )


def joined_tokens(parts: Sequence[Tokens]) -> Tokens:
    """What `tokenise` would give for all the parts' texts together."""
    if len(parts) == 1:
        return parts[0]
    hashes = distinct(*(part.hashes for part in parts))
    columns = [np.searchsorted(hashes, part.hashes).astype(np.int32) for part in parts]

    def widened(matrix: csr_matrix, own: Ints) -> csr_matrix:
        return csr_matrix((matrix.data, own[matrix.indices], matrix.indptr), (matrix.shape[0], len(hashes)))

    # A hash that is a word in one part may be only a key in another, and has no spelling there.
    has_digit, example, first = np.zeros(len(hashes), np.bool_), np.full(len(hashes), -1), 0
    for part, own in zip(parts, columns, strict=True):
        better = np.flatnonzero((np.diff(part.trigrams_of_words.indptr) > 0) | (example[own] < 0))
        has_digit[own[better]], example[own[better]] = part.has_digit[better], first + better
        first += len(own)
    trigrams = stacked(part.trigrams_of_words for part in parts)
    return Tokens(
        plain=pl.concat([part.plain for part in parts], rechunk=True),
        words=stacked(map(widened, (part.words for part in parts), columns)),
        keys=stacked(map(widened, (part.keys for part in parts), columns)),
        hashes=hashes,
        has_digit=has_digit,
        trigrams_of_words=stacked(trigrams[example[rows]] for rows in in_parts(len(hashes), 0.2)),
    )


def _plain(folded: pl.Series) -> pl.Series:
    """Without punctuation, and with Roman numerals after the first word as numbers: "Rocky II" is "Rocky 2"."""
    return (without_punctuation(folded) + " ").str.replace_many(_NUMERALS).str.strip_chars_end()


def _trigrams(words: pl.Series) -> csr_matrix:
    letter_of = np.zeros(256, np.int32)
    letter_of[list(_ALPHABET)] = np.arange(len(_ALPHABET))
    letters = letter_of[np.frombuffer(f" {words.str.join(' ').item()} ".encode(), np.uint8)]
    trigrams = (letters[:-2] * len(_ALPHABET) + letters[1:-1]) * len(_ALPHABET) + letters[2:]
    trigrams = trigrams[letters[1:-1] != 0]
    starts = np.concatenate([[0], words.str.len_bytes().cum_sum().to_numpy()])
    return csr_matrix((np.ones(len(trigrams), np.float32), trigrams, starts), shape=(len(words), TRIGRAMS))
