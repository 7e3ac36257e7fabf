import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from nellie.errors import NellieError
from nellie.predict.answers import Answers
from nellie.predict.facts import Names, entities_of, split_facts
from nellie.predict.settings import PredictSettings
from nellie.rdf.tables import TRIPLES
from nellie.system.extras import has_extra

if has_extra("predict"):
    import torch
    from pykeen.evaluation import RankBasedEvaluator

    from benchmarks.predict import TARGET_MRR, umls_split
    from nellie.predict import training
    from nellie.predict.comparison import scenarios
    from nellie.predict.model import Model
    from nellie.predict.ranking import Metrics, filtered_ranks
    from nellie.predict.training import train

    torch.set_num_threads(1)
    UMLS = umls_split()
    NAMES = Names.of(UMLS.train)
    KNOWN = Answers(NAMES.questions(UMLS.facts), NAMES)

pytestmark = pytest.mark.extra("predict")


def weights(trained):
    return trained.model.entity_vectors().detach()


@pytest.mark.parametrize("name", ["complex", "distmult", "tucker"])
def test_each_model_learns_and_scores_and_ranks_as_pykeen_does(name):
    model = train(UMLS, PredictSettings(model=name, dimensions=32, epochs=15)).model
    ours = Metrics.of(filtered_ranks(model, UMLS.test, KNOWN))
    test, known = (torch.as_tensor(NAMES.questions(facts)) for facts in (UMLS.test, UMLS.facts))
    theirs = RankBasedEvaluator().evaluate(
        model.network, test, batch_size=256, use_tqdm=False, additional_filter_triples=known, targets=("tail",)
    )
    assert ours.mrr > 0.6
    assert ours.mrr == pytest.approx(theirs.get_metric("tail.realistic.inverse_harmonic_mean_rank"), abs=1e-3)
    assert ours.hits_at_3 == pytest.approx(theirs.get_metric("tail.realistic.hits_at_3"), abs=1e-3)


def test_the_default_model_reaches_the_target_on_umls_and_stops_early():
    trained = train(UMLS, PredictSettings())
    assert Metrics.of(filtered_ranks(trained.model, UMLS.test, KNOWN)).mrr >= TARGET_MRR
    assert trained.epochs == trained.best_epoch + 10 < 200


def test_sampled_answers_teach_nearly_as_well(monkeypatch):
    monkeypatch.setattr(training, "_SAMPLED_ANSWERS", 32)
    monkeypatch.setattr(training, "_BATCH", 32)
    model = train(UMLS, PredictSettings(dimensions=64, epochs=6)).model
    assert Metrics.of(filtered_ranks(model, UMLS.test, KNOWN)).mrr > 0.8


@pytest.mark.parametrize("value", [0.0, float("nan")])
def test_a_model_that_cannot_tell_answers_apart_ranks_badly(value):
    model = Model(NAMES, PredictSettings(model="distmult"))
    for parameter in model.network.parameters():
        parameter.data.fill_(value)
    assert Metrics.of(filtered_ranks(model, UMLS.test, KNOWN)).mrr < 0.1


def test_an_interrupted_training_ends_exactly_as_an_unbroken_one(tmp_path, monkeypatch):
    monkeypatch.setattr(training, "_SECONDS_BETWEEN_CHECKPOINTS", 0)
    chosen, checkpoint = PredictSettings(dimensions=16, epochs=6), tmp_path / "checkpoint"

    def interrupt(activity):
        if "epoch 4, 43%" in activity:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(UMLS, chosen, checkpoint, interrupt)
    resumed = train(UMLS, chosen, checkpoint)
    assert resumed.resumed_at == 3
    assert torch.equal(weights(resumed), weights(train(UMLS, chosen)))
    assert train(UMLS, chosen.model_copy(update={"seed": 1}), checkpoint).resumed_at == 0
    checkpoint.write_bytes(checkpoint.read_bytes()[:500])
    assert torch.equal(weights(resumed), weights(train(UMLS, chosen, checkpoint)))


_FACTS = st.sets(st.tuples(*map(st.sampled_from, ("abcdefghij", "pqr", "abcdefghijklmn"))), min_size=40, max_size=90)


def table(facts):
    return pl.DataFrame(sorted(facts), TRIPLES, orient="row")


@settings(derandomize=True, deadline=None, max_examples=15, database=None)
@given(_FACTS)
def test_a_split_loses_nothing_and_tests_only_what_can_be_learned(facts):
    split = split_facts(table(facts), 0, "It")
    assert sorted(split.facts.rows()) == sorted(facts)
    assert split.test.height > 0
    assert entities_of(split.train).equals(entities_of(split.facts))
    assert set(split.train["p"]) == set(split.facts["p"])
    assert split_facts(table(facts).reverse(), 0, "It").test.equals(split.test)


@settings(derandomize=True, deadline=None, max_examples=15, database=None)
@given(_FACTS)
def test_both_models_get_one_test_of_which_fusion_gives_nothing_away(facts):
    source = table(facts)
    inverse = source.select(s="o", p=pl.lit("inverse"), o="s")
    other = pl.concat(
        [source, source.with_columns(p=pl.lit("unaligned")), inverse, source.with_columns(o=pl.lit("new"))]
    )
    try:
        found = list(scenarios(source, other.unique(), pl.Series(list("abcdefg")), None, 0))
    except NellieError:
        assume(False)
    for scenario in found:
        held_out = pl.concat([scenario.source.test, scenario.source.validation])
        gained = scenario.fused.train.join(scenario.source.train, on=TRIPLES.names(), how="anti")
        assert scenario.fused.test.equals(scenario.source.test)
        assert gained.height > 0
        assert scenario.withheld >= held_out.filter(pl.col("s") <= "g").height
        assert not {frozenset(row[::2]) for row in gained.rows()} & {frozenset(row[::2]) for row in held_out.rows()}
        assert np.isin(gained["s"], list("abcdefg")).all()
        assert (set(scenario.source.facts["s"]) <= set("abcdefg")) == (scenario.name == "A")
