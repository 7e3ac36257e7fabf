"""Counts a run's result as people do: records in, entities out, and records without a partner."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from nellie.rdf.entities import entities_of
from nellie.rdf.tables import Source
from nellie.similarity.clusters import clusters_of
from nellie.sources.tables import read_tables, tables_path
from nellie.steps.context import Run


def count_entities(run: Run, sources: Sequence[Source], links: pl.DataFrame) -> None:
    """Fills in the report. Rows with one IRI, and sources that describe one IRI, are each other's partners."""
    clusters = clusters_of(links.select(pl.col("left", "right").hash()))
    records = pl.concat([pl.DataFrame(schema={"member": pl.UInt64, "source": pl.UInt32}), *_records(run, sources)])
    linked = records.join(clusters, on="member", how="left")
    entities = linked.select("source", entity=pl.coalesce(pl.col("cluster").cast(pl.UInt64), "member"))
    counts = entities.with_columns(alone=pl.col("entity").is_unique()).group_by("source").agg(pl.len(), pl.sum("alone"))
    report = run.report
    report.entities = entities["entity"].n_unique()
    for number, size, alone in counts.sort("source").iter_rows():
        report.records[sources[number].name], report.without_partner[sources[number].name] = size, alone
    if len(run.settings.sources) == len(sources) == 1 and links.is_empty() and not report.pairs:
        report.suggestions.append(
            "One source alone has nothing to be linked with. Add another, or find its duplicates: "
            f"set deduplicate = true under [sources.{sources[0].name}] in nellie.toml."
        )


def _records(run: Run, sources: Sequence[Source]) -> list[pl.DataFrame]:
    """The hash of an IRI for each record, with its source's number."""
    found = []
    for number, source in enumerate(sources):
        path = tables_path(run.workspace, source.name, run.store.state.sources[source.name].run)
        rows = pl.concat(
            [source.triples["s"].clear(), *(t.rows.collect()["s"] for t in read_tables(path) or [])]
        ).hash()
        name, version = f"entities of {source.name}", run.version(source.name)
        described = run.cache.memo(name, [version], partial(_hashed_entities, source))
        members = pl.concat([rows, described.filter(~described.is_in(rows.implode()))])
        found.append(members.to_frame("member").with_columns(source=pl.lit(number, pl.UInt32)))
    return found


def _hashed_entities(source: Source) -> pl.Series:
    return entities_of(source.triples).hash()
