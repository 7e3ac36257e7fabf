"""The link method "rule-mining": links by the rules that rule_mining.py finds."""

import polars as pl

from nellie.link.rules import rule_mining
from nellie.link.rules.strategies import thinned
from nellie.link.rules.task import LinkTask
from nellie.rdf.evidence import reason, write_evidence
from nellie.rdf.tables import MAPPINGS

_RULES_SHOWN = 10
_RULES_AS_EVIDENCE = 3


def link_by_mined_rules(task: LinkTask) -> None:
    miner, known = rule_mining.Miner(task.scope.left, task.scope.right), task.examples
    if task.entry.examples and not task.has_examples():
        return
    seeds = task.scope.positions(known.filter("same")) if task.entry.examples else miner.lightweight_seeds()
    threshold = rule_mining.LINK_CONFIDENCE if task.entry.threshold is None else task.entry.threshold
    mined = miner.mine(seeds, task.scope.positions(known.filter(~pl.col("same"))), threshold)
    matches = thinned(mined.matches, task.entry.strategies or ())
    rules = [pl.col("rules").list.get(place, null_on_oob=True) for place in range(_RULES_AS_EVIDENCE)]
    items = [
        pl.when(rule.is_not_null()).then(reason("the mined rule " + rule.struct[0] + " holds", rule.struct[1]))
        for rule in rules
    ]
    task.add(
        task.scope,
        matches,
        [matches.select(each).to_series() for each in items],
        [list(pair) for pair in sorted({pair for rule in mined.rules for pair in rule.properties})],
    )
    task.result.comparisons += sum(rule.pairs.height for rule in mined.rules)
    task.result.rules += [f"{rule} (confidence {rule.confidence:.3f})" for rule in mined.rules[:_RULES_SHOWN]]
    if len(mined.rules) > _RULES_SHOWN:
        task.result.rules.append(f"and {len(mined.rules) - _RULES_SHOWN} more mined rules")
    if matches.is_empty():
        task.result.warnings.append(f"no rule mined from {seeds.height:,} seed links is sure enough for a link")
    why = write_evidence([("many sure matching rules compare these properties", 1.0)])
    rows = [
        (*pair, *task.entry.sources, "rule-mining", confidence, why, "property", True, False)
        for pair, confidence in sorted(mined.properties.items())
        if pair[0] != pair[1]
    ]
    task.result.mappings = pl.DataFrame(rows, MAPPINGS, orient="row")
