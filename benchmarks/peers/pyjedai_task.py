"""pyJedAI's recommended clean-clean workflow on the literals of a task's judged entities.

python pyjedai_task.py TASK LINKS.nt
"""

import gzip
import json
import re
import sys
import time
from collections import defaultdict
from contextlib import redirect_stdout
from itertools import combinations
from pathlib import Path
from unittest.mock import MagicMock

import pandas as pd

LITERAL = re.compile(r'<([^>]*)> <[^>]*> "(.*)"')


def entities(task, dump):
    texts = defaultdict(list)
    with gzip.open(dump, "rt", encoding="utf-8") as lines:
        for found in filter(None, map(LITERAL.match, lines)):
            texts[found[1]].append(found[2])
    judged = dict(line.split("\t") for line in (task / "judged.tsv").read_text().splitlines())
    own = [iri for iri, source in judged.items() if source == dump.name.split(".")[0]]
    return pd.DataFrame({"id": own, "text": [" ".join(texts[iri]) for iri in own]})


def main(task, output):
    # pyJedAI 0.3.6 starts Ray even when told not to. Its serial code never uses it.
    sys.modules["ray"] = MagicMock()
    from pyjedai import block_building, block_cleaning, clustering, comparison_cleaning, datamodel, matching

    tables = [entities(Path(task), dump) for dump in sorted(Path(task).glob("*.nt.gz"))]
    start, pairs = time.perf_counter(), []
    for left, right in combinations(tables, 2):
        with redirect_stdout(sys.stderr):
            data = datamodel.Data(left.copy(), "id", dataset_2=right.copy(), id_column_name_2="id")
            blocks = block_building.StandardBlocking(disable_ray=True).build_blocks(data, tqdm_disable=True)
            blocks = block_cleaning.BlockFiltering(ratio=0.9).process(blocks, data, tqdm_disable=True)
            blocks = comparison_cleaning.WeightedEdgePruning("EJS").process(blocks, data, tqdm_disable=True)
            matcher = matching.EntityMatching(
                metric="cosine", tokenizer="char_tokenizer", vectorizer="tfidf", qgram=3, similarity_threshold=0.0
            )
            graph = matcher.predict(blocks, data, tqdm_disable=True)
            clusters = clustering.UniqueMappingClustering().process(graph, data, similarity_threshold=0.17)
        iris = [*left["id"], *right["id"]]
        pairs += [[iris[number] for number in cluster] for cluster in clusters]
    print(json.dumps({"seconds": time.perf_counter() - start}))
    Path(output).write_text("".join(f"<{a}> <http://www.w3.org/2002/07/owl#sameAs> <{b}> .\n" for a, b in pairs))


if __name__ == "__main__":
    main(*sys.argv[1:])
