"""Splink, configured by hand for the registers: python splink_registers.py FOLDER LINKS.nt"""

import json
import logging
import sys
import time
from pathlib import Path

import pandas as pd
import splink.comparison_library as compare
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

COLUMNS = ["iri", "given", "family", "born", "city", "street", "phone", "email", "job", "note"]
SETTINGS = SettingsCreator(
    link_type="link_only",
    unique_id_column_name="iri",
    comparisons=[
        compare.JaroWinklerAtThresholds("given", [0.9, 0.8]).configure(term_frequency_adjustments=True),
        compare.JaroWinklerAtThresholds("family", [0.9, 0.8]).configure(term_frequency_adjustments=True),
        compare.LevenshteinAtThresholds("born", [1]),
        compare.LevenshteinAtThresholds("city", [2]).configure(term_frequency_adjustments=True),
        compare.LevenshteinAtThresholds("street", [2]),
        compare.LevenshteinAtThresholds("phone", [2]),
        compare.LevenshteinAtThresholds("email", [2]),
        compare.LevenshteinAtThresholds("job", [2]).configure(term_frequency_adjustments=True),
        compare.LevenshteinAtThresholds("note", [2]),
    ],
    blocking_rules_to_generate_predictions=[
        *map(block_on, ["phone", "email", "born", "street", "note"]),
        block_on("given", "family"),
    ],
)


def table(path):
    """A row for each person, whose ten triples are the type and then the values in the order of the columns."""
    lines = path.read_text().splitlines()
    rows = [
        [lines[start].split(" ")[0], *(line.split('"')[1] for line in lines[start + 1 : start + 10])]
        for start in range(0, len(lines), 10)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def main(folder, output):
    tables = [table(Path(folder) / f"{side}.nt") for side in "ab"]
    start = time.perf_counter()
    database = DuckDBAPI()
    linker = Linker([database.register(table) for table in tables], SETTINGS, log_level=logging.ERROR)
    linker.training.estimate_probability_two_random_records_match([block_on("phone")], recall=0.65)
    linker.training.estimate_u_using_random_sampling(max_pairs=2e6, seed=0)
    for rule in (block_on("born"), block_on("given", "family")):
        linker.training.estimate_parameters_using_expectation_maximisation(rule)
    links = linker.inference.predict(threshold_match_probability=0.5).as_duckdbpyrelation()
    pairs = links.select("iri_l", "iri_r").fetchall()
    print(json.dumps({"seconds": time.perf_counter() - start}))
    Path(output).write_text("".join(f"{a} <http://www.w3.org/2002/07/owl#sameAs> {b} .\n" for a, b in pairs))


if __name__ == "__main__":
    main(*sys.argv[1:])
