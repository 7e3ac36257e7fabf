"""Live extraction on a SIMULATED history of changes: python -m benchmarks.live [ENTITIES] [DAYS] [SEED]

Entities change at random, each at a rate of its own. Rates are log-normal, rise with an entity's size and links, and
are ten times higher during an occasional busy month. There is no feed. Every third day, a run visits 15% of them.
"""

import sys

import numpy as np
import polars as pl

from nellie.sources.live.agenda import Agenda
from nellie.sources.live.predictors import predictor
from nellie.sources.live.visits import VISITS, trimmed

SHARE, INTERVAL = 0.15, 3
METHODS = ("random", "longest unseen", "rate", "lstm", "true rates")


def world(size, days, seed):
    """The entities, and each one's rate and whether it changed on each day."""
    random = np.random.default_rng(seed)
    links, facts = (np.ceil(random.lognormal(1.5, 1, size)).astype(int) for _ in range(2))
    usual = 0.001 * np.sqrt(links * facts) * random.lognormal(0, 1, size)
    since_spell = np.arange(days)[:, None] - random.integers(-30, 3 * days, size)
    rates = usual * np.where((since_spell >= 0) & (since_spell < 30), 10, 1)
    names = [f"{number:08}" for number in range(size)]
    entities = pl.DataFrame({"entity": names, "links": links, "triples": links + facts, "facts": facts})
    return entities, rates, random.poisson(rates) > 0


def simulate(method, size, days, seed):
    """Over the second half: the share of visits that found a change, and the mean share of stale entities."""
    entities, rates, changes = world(size, days, seed)
    random = np.random.default_rng(seed + 100)
    seen, stale, visits = np.zeros(size), np.zeros(size, bool), VISITS.to_frame()
    hits, staleness = [], []
    for day in range(days):
        stale |= changes[day]
        staleness.append(stale.mean())
        if day % INTERVAL:
            continue
        upcoming = entities.with_columns(time=day + 1, days=day + 1 - seen, changed=False)
        upcoming = upcoming.select(VISITS.names()).cast(VISITS)
        if method in ("rate", "lstm"):
            frequencies = predictor(method)(visits, upcoming)
        else:
            known = {"random": random.random(size) / (day + 1 - seen), "longest unseen": np.ones(size)}
            frequencies = pl.Series(known.get(method, rates[day]))
        agenda = Agenda(upcoming, frequencies, [])
        chosen = [int(agenda.next()) for _ in range(int(size * SHARE))]
        visits = trimmed(pl.concat([visits, upcoming[chosen].with_columns(changed=stale[chosen])]))
        hits.append(stale[chosen].mean())
        seen[chosen], stale[chosen] = day + 1, False
    return np.mean(hits[len(hits) // 2 :]), np.mean(staleness[days // 2 :])


def main(size=5000, days=120, seed=0):
    print("simulated history   visits that found a change   entities stale")
    for method in METHODS:
        hits, stale = simulate(method, int(size), int(days), int(seed))
        print(f"{method:18} {hits:20.1%} {stale:22.1%}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
