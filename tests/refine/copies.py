"""Sherif's altered-copies experiment: a source, and copies in which some resources have one value spoilt."""

import random
from string import ascii_lowercase

import polars as pl

from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import TYPE


def misspelt(text, chance):
    letters = list(text)
    for _ in range(1 + len(text) // 10):
        letters[chance.randrange(len(letters))] = chance.choice("abcdefghijklmnopqrstuvwxyz")
    return "".join(letters)


def abbreviated(text, chance):
    *leading, last = text.split()
    return " ".join([*(f"{word[0]}." for word in leading), last]) if leading else f"{last[0]}."


def permuted(text, chance):
    return " ".join(chance.sample(text.split(), len(text.split())))


def altered_copy(triples, name, probability):
    """The triples under new IRIs that give nothing away, and the original of each IRI."""
    chance = random.Random(name)
    subjects = triples["s"].unique().sort().to_list()
    numbers = chance.sample(range(len(subjects)), len(subjects))
    renamed = {iri: f"<http://{name}.example/{number}>" for iri, number in zip(subjects, numbers, strict=True)}
    rows = []
    for _, about in triples.with_columns(text=terms.lexical(pl.col("o"))).group_by("s", maintain_order=True):
        facts = about.rows()
        texts = [fact for fact in facts if fact[2].endswith('"') and fact[3].strip()]
        spoilt = chance.choice(texts) if texts and chance.random() < probability else None
        for s, p, o, text in facts:
            if (s, p, o, text) == spoilt:
                altered = chance.choice([misspelt, abbreviated, permuted])(text, chance)
                rows.append((renamed[s], p, pl.select(terms.literal(pl.lit(altered))).item()))
            else:
                rows.append((renamed[s], p, o if p == TYPE else renamed.get(o, o)))
    return pl.DataFrame(rows, TRIPLES, orient="row"), {new: old for old, new in renamed.items()}


def complementary_copies(count=600):
    """People who share their name with one other, and their street with another.

    One source has the names, and one the streets; these two have a key in common. The third has names and streets.
    """
    chance = random.Random(0)
    names, streets = (
        chance.sample(
            [" ".join("".join(chance.choices(ascii_lowercase, k=7)) for _ in "ab") for _ in range(count // 2)] * 2,
            count,
        )
        for _ in range(2)
    )
    values = {"key": [f"K{chance.getrandbits(40):x}" for _ in range(count)], "name": names, "street": streets}
    facts = [(f"<x:{n}>", f"<http://x.example/{p}>", f'"{o}"') for p in values for n, o in enumerate(values[p])]
    people = pl.DataFrame(facts, TRIPLES, orient="row")
    kept = ("key|name", "key|street", "name|street")
    return [altered_copy(people.filter(pl.col("p").str.contains(p)), f"copy{n}", 0) for n, p in enumerate(kept)]


def write_triples(path, triples):
    path.write_text("".join(f"{s} {p} {o} .\n" for s, p, o in triples.iter_rows()), encoding="utf-8")
    return path
