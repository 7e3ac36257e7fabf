import random

import polars as pl
import pytest

from nellie.rdf import by_subject
from nellie.rdf.tables import TRIPLES


@pytest.mark.parametrize("seed", range(5))
def test_slicing_by_subject_gives_what_a_scan_does(monkeypatch, seed):
    monkeypatch.setattr(by_subject, "_ROWS_A_SUBJECT", 0)
    chance = random.Random(seed)

    def some(subjects, count):
        rows = {(chance.choice(subjects), "p", str(chance.random())) for _ in range(count)}
        return pl.DataFrame(sorted(rows), TRIPLES, orient="row")

    names = [f"<{letter}>" for letter in "abcdéfgzZ"]
    triples = some(names, 12)
    for count in (0, 1, 4, 9):
        subjects = chance.sample(names, count)
        rows, chosen, series = some(subjects, count), pl.col("s").is_in(subjects), pl.Series(subjects, dtype=pl.String)
        assert by_subject.about(triples, series).equals(triples.filter(chosen))
        expected = pl.concat([triples.filter(~chosen), rows]).sort(TRIPLES.names())
        triples = by_subject.with_subjects(triples, series, rows)
        assert triples.equals(expected)
