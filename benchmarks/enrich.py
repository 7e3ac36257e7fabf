"""How well are enrichment pipelines recovered from examples? Run as `python -m benchmarks.enrich [TRIALS]`.

The thesis's protocol: apply a pipeline, learn from one or two entities, and compare both results on all the others.
The data is the Titanic wiki, cut in three. Its lifeboats and ships stand for the web and are looked up in memory; its
survivors' birth records, under other names, are a reference source; the rest is the fused graph.
"""

import random
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from nellie.config import Settings
from nellie.enrich.examples import prepare_examples
from nellie.enrich.graph import Graph
from nellie.enrich.learning import learn_pipeline
from nellie.enrich.pipeline import apply_step
from nellie.enrich.settings import Step
from nellie.rdf.vocabulary import LABEL, TYPE
from nellie.sources.settings import SourceSettings
from nellie.sources.stage import stage_source
from nellie.steps.enrich import surroundings
from nellie.system.progress import silent
from nellie.workspace.paths import Workspace

EXPORT = Path(__file__).parents[2] / "shared/data/wiki/titanic-fandom.xml.bz2"
OURS, WEB, RECORDS = "http://wiki.example/", "http://boats.example/", "http://records.example/"
ABSTRACT, FIELD = "http://dbpedia.org/ontology/abstract", f"{OURS}property/"
TRIPLE = ["s", "p", "o"]

FETCH = Step(step="dereference", properties=[ABSTRACT])
FETCH_FIELDS = Step(step="dereference", properties=[f"{FIELD}capacity", f"{FIELD}launch_time"])
ADOPT = Step(step="authority", old=f"{WEB}resource/", new=f"{OURS}resource/")
MOVE = Step(step="authority", old=OURS, new="https://example.org/id/")
NAMES = Step(step="entities", properties=[ABSTRACT])
VICTIMS = Step(step="entities", properties=[ABSTRACT], classes=[f"{OURS}class/Victim"], property=f"{FIELD}knew")
DROP = Step(step="filter", drop=["http://purl.org/dc/terms/subject"])
KEEP = Step(step="filter", keep=[ABSTRACT])
RENAME = Step(step="predicate", rename={ABSTRACT: "http://purl.org/dc/terms/abstract"})
LINK = Step(step="link", source="records")
COPY = Step(step="dereference", source="records", properties=[f"{RECORDS}number"])

PIPELINES = {
    "authority": [MOVE],
    "entities: places": [Step(step="entities", properties=[ABSTRACT], classes=[f"{OURS}class/Room"])],
    "entities: victims among people": [VICTIMS],
    "dereference, authority": [FETCH, ADOPT],
    "link, dereference": [LINK, COPY],
    "dereference, authority, authority": [FETCH, ADOPT, MOVE],
    "dereference, authority, entities": [FETCH_FIELDS, MOVE, NAMES],
    "dereference, entities, drop the text": [FETCH, NAMES, Step(step="filter", drop=[ABSTRACT])],
    "dereference, authority, entities, keep": [FETCH, MOVE, NAMES, KEEP],
    "dereference, authority, entities, keep, predicate": [FETCH, MOVE, NAMES, KEEP, RENAME],
    "dereference, authority, entities, drop, predicate": [FETCH, MOVE, NAMES, DROP, RENAME],
    "link, dereference, entities, predicate, authority": [LINK, COPY, NAMES, RENAME, MOVE],
}


@cache
def setting():
    """The fused graph and its surroundings. No request is sent."""
    with TemporaryDirectory() as folder:
        staged = stage_source("w", SourceSettings(location=str(EXPORT), base=OURS), Path(), Path(folder))
        wiki = pl.read_parquet(staged.path).unique().filter(~pl.col("p").str.contains("wikiPage"))
    boats = wiki.filter(pl.col("o").is_in([f"<{OURS}class/{kind}>" for kind in ("Lifeboat", "Ship")]), p=TYPE)[
        "s"
    ].unique()
    wiki = wiki.with_columns(pl.col("s", "o").replace(boats, boats.str.replace(OURS, WEB, literal=True)))
    web, own = (wiki.filter(pl.col("s").str.starts_with(f"<{WEB}") == foreign) for foreign in (True, False))
    people = own.filter(p=TYPE, o=f"<{OURS}class/Survivor>")["s"].sort()
    numbers = people.to_frame().with_row_index("n").with_columns(record=pl.format(f"<{RECORDS}{{}}>", "n"))
    fields = {LABEL: f"<{RECORDS}name>", f"<{FIELD}birth_date>": f"<{RECORDS}born>"}
    facts = own.filter(pl.col("p").is_in(list(fields))).join(numbers, on="s")
    records = pl.concat(
        [
            facts.select(s="record", p=pl.col("p").replace(fields), o="o"),
            numbers.select(s="record", p=pl.lit(f"<{RECORDS}number>"), o=pl.format('"R-{}"', "n")),
        ]
    ).sort(TRIPLE)
    around = surroundings(Workspace(Path()), Settings(), [own], {"records": records}, silent, print)
    links = around.link(own, "records")
    return Graph.of(own), replace(
        around, fetch=lambda iris: web.filter(pl.col("s").is_in(iris.implode())), link=lambda *_: links
    )


def stages(steps):
    graph, around = setting()
    graphs = [graph]
    for number, step in enumerate(steps, 1):
        graphs.append(apply_step(graphs[-1], step, number, around))
    return graphs


def description(graph, entities):
    """The triples about the entities and about the foreign things that they refer to, and their new links."""
    start = setting()[0].triples.filter(pl.col("s").is_in(entities))
    subjects = pl.concat([start["s"], start["o"].filter(start["o"].str.starts_with(f"<{WEB}"))]).to_frame("s")
    subjects = subjects.select(graph.canonical("s"))["s"].implode()
    links = graph.table().filter(pl.col("s").str.starts_with(f"<{RECORDS}"), pl.col("o").is_in(subjects))
    return pl.concat([graph.triples.select(TRIPLE).filter(pl.col("s").is_in(subjects)), links])


def telling_entities(graphs, count, seed):
    """Random entities on whose description every step has an effect: others could not teach the pipeline."""
    entities = sorted(set(graphs[0].triples["s"]))
    random.Random(seed).shuffle(entities)
    chosen = []
    while len(chosen) < count:
        entity = entities.pop()
        stories = [frozenset(description(graph, [entity]).rows()) for graph in graphs]
        chosen += [entity] * (len(set(stories)) == len(stories) and all(stories))
    return chosen


def f_measure(made, wanted):
    return 2 * len(made & wanted) / (len(made) + len(wanted))


def recover(steps, count, seed):
    """The learned steps, their F on the rest of the data, and their F on only the triples added or removed there."""
    graphs, around = stages(steps), setting()[1]
    entities = telling_entities(graphs, count, seed)
    before, after = description(graphs[0], entities), description(graphs[-1], entities)
    learned = learn_pipeline(prepare_examples(before, after, graphs[0], around), around).steps
    shown = set(before["s"]) | set(after["s"])
    start, wanted, made = (
        {row for row in graph.triples.select(TRIPLE).rows() if row[0] not in shown}
        for graph in (graphs[0], graphs[-1], stages(learned)[-1])
    )
    return learned, f_measure(made, wanted), f_measure(made ^ start, wanted ^ start)


def main(trials):
    print("| pipeline | examples | F, mean | F, worst | F of the changes, mean | CPU s |\n|---|---|---|---|---|---|")
    for name, steps in PIPELINES.items():
        for count in (1, 2):
            start = time.process_time()
            _, whole, changes = zip(*(recover(steps, count, seed) for seed in range(trials)), strict=True)
            figures = f"{sum(whole) / trials:.3f} | {min(whole):.3f} | {sum(changes) / trials:.3f}"
            print(f"| {name} | {count} | {figures} | {(time.process_time() - start) / trials:.1f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
