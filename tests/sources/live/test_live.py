import json
import re
import shutil
from dataclasses import asdict

import polars as pl
import pytest

from nellie import Project
from nellie.errors import SourceError
from nellie.operations.setup.restore import restore_project
from nellie.sources.live.agenda import Agenda
from nellie.sources.live.feed import feed_news
from nellie.sources.live.predictors import predictor
from nellie.sources.live.visits import VISITS, with_features
from nellie.steps.load.bookmark import Bookmark
from tests.projects import exported, triples
from tests.sources.servers import Answer, MockEndpoint, serving
from tests.support import PREFIXES

CHAIN = "".join(f'x:e{n:02} x:name "{n}"; x:next x:e{(n + 1) % 30:02} .\n' for n in range(30))


def visited(log):
    return [found[1] for asked in log if (found := re.search(r"\?s \{ <http://x.example/(\w+)>", asked.query or ""))]


def live_project(folder, url, log, every=None, **live):
    project = Project.init(folder)
    project.add("a", f"{url}/sparql", live=live, **({"every": every} if every else {}))
    project.run()
    log.clear()
    return project


@pytest.mark.slow
def test_named_and_new_entities_come_first_then_neighbours_within_the_budget(tmp_path):
    endpoint = MockEndpoint(PREFIXES + CHAIN)
    with serving(endpoint) as (url, log):
        project = live_project(tmp_path, url, log, requests_per_day=5, feed="feed.txt")
        changed = (
            CHAIN.replace('"20"', '"twenty"; x:sees x:new, a:foreign').replace('"21"', '"one more"')
            + "x:new x:name 1 ."
        )
        endpoint.load(PREFIXES + changed)
        (tmp_path / "feed.txt").write_text("http://x.example/e20\nhttp://other.example/e1\n")
        project.run()
        assert visited(log) == ["e20", "new", "e19", "e21", "e22"]
        assert exported(tmp_path) == triples(changed)
        (tmp_path / "feed.txt").write_text("http://x.example/e20\nhttp://x.example/e05\n")
        assert "1 new or changed entities wait" in project.run().warnings[0]
        assert len(log) == 5
        config = tmp_path / "nellie.toml"
        config.write_text(config.read_text().replace("requests_per_day = 5", "requests_per_day = 6"))
        project.run()
        assert visited(log)[5:] == ["e05"]


def test_scheduled_runs_share_the_budget_and_take_the_longest_unseen(tmp_path):
    with serving(MockEndpoint(PREFIXES + CHAIN)) as (url, log):
        project = live_project(tmp_path, url, log, every="1h", requests_per_day=100)
        assert not any(project.run().changed for _ in range(3))
    assert visited(log) == ["e00", "e01", "e02"]


@pytest.mark.slow
def test_blank_nodes_deletions_and_cut_answers(tmp_path):
    homes = "x:a x:home [ x:in [ x:name 1 ] ] . x:b x:home [ x:in [ x:name 1 ] ] . x:c x:name 3 . x:d x:name 4 ."
    endpoint = MockEndpoint(PREFIXES + homes, cap=8, relabels=True)
    with serving(endpoint) as (url, log):
        project = live_project(tmp_path, url, log, requests_per_day=100)
        assert not project.run().changed
        endpoint.load(
            PREFIXES + homes.replace("1", "2").replace("x:c x:name 3 .", "").replace("4", "1,2,3,4,5,6,7,8,9")
        )
        report = project.run()
    assert "only a part of <http://x.example/d>" in report.warnings[0]
    homes = project.query("PREFIX x: <http://x.example/> SELECT DISTINCT ?in { [] x:home/x:in ?in . ?in x:name 2 }")
    assert (len(homes), report.sources[0].triples) == (2, 7)


@pytest.mark.slow
def test_a_source_that_seems_to_vanish_is_held_back_and_an_outage_loses_nothing(tmp_path):
    endpoint = MockEndpoint(PREFIXES + CHAIN)
    with serving(endpoint) as (url, log):
        project = live_project(tmp_path, url, log, requests_per_day=100)
        endpoint.load("")
        with pytest.raises(SourceError, match="30 of 30 entities visited are gone"):
            project.run()
        endpoint.fault = lambda _: Answer(status=401)
        with pytest.raises(SourceError, match="401"):
            project.run()
    assert exported(tmp_path) == triples(CHAIN)


def test_entities_are_looked_up_at_their_iris_under_the_prefix_only(tmp_path):
    pages = {"/id/a": '<a> <a:p> "new", <c>, </private> . <b> <a:p> "hearsay" .', "/id/c": '<c> <a:p> "c" .'}
    with serving(lambda asked: Answer(pages.get(asked.path, ""), 200 if asked.path in pages else 404)) as (url, log):
        (tmp_path / "a.ttl").write_text(f'@base <{url}/id/> . <a> <a:p> "old" . <b> <a:p> "b" . </other> <a:p> "o" .')
        project = Project.init(tmp_path)
        project.add("a", tmp_path / "a.ttl", live={"requests_per_day": 9, "prefix": f"{url}/id/"})
        project.run()
        project.run()
    assert [asked.path for asked in log] == ["/id/a", "/id/c", "/id/b"]
    assert exported(tmp_path) == triples(
        f'@base <{url}/id/> . <a> <a:p> "new", <c>, </private> . <c> <a:p> "c" . </other> <a:p> "o" .'
    )


@pytest.mark.slow
@pytest.mark.parametrize("has_digest", [True, False])
def test_live_updates_outlast_a_second_reading_of_the_same_dump(tmp_path, monkeypatch, has_digest):
    dump, folder, live = tmp_path / "a.ttl", tmp_path / "p", "x:a x:n 'live' . x:b x:n 2 ."
    dump.write_text(PREFIXES + "x:a x:n 1 . x:b x:n 2 .")
    with serving(MockEndpoint(PREFIXES + live)) as (url, _):
        project = Project.init(folder)
        project.add("a", dump, live={"requests_per_day": 2, "endpoint": f"{url}/sparql"})
        with monkeypatch.context() as patched:
            if not has_digest:
                # As the first release stored it.
                patched.setattr(Bookmark, "to_json", lambda mark: json.dumps(asdict(mark) | {"digest": None}))
            project.run()
            project.run()
    # The day's requests are spent, so nothing could bring the update back.
    dump.chmod(0o600)
    project.run()
    dump.touch()
    project.run(full=True)
    assert exported(folder) == triples(live)
    project.export("all", tmp_path / "backup.nq")
    restore_project(copy := tmp_path / "copy", tmp_path / "backup.nq")
    shutil.copytree(folder / ".nellie" / "sources", copy / ".nellie" / "sources")
    dump.touch()
    Project(copy).run()
    assert exported(copy) == triples(live)
    dump.write_text(PREFIXES + "x:a x:n 3 . x:b x:n 2 .")
    project.run()
    assert exported(folder) == triples("x:a x:n 3 . x:b x:n 2 .")


def test_a_feed_names_an_entity_once_for_each_record():
    entry = (
        '<entry><id>http://feed.example/1</id><link href="http://x.example/a?b&amp;c"/>\n<updated>{}</updated></entry>'
    )

    def news(text, seen):
        return feed_news(text, seen, lambda entity: "x.example" in entity)

    named, seen = news(entry.format(1), [])
    assert named == ["<http://x.example/a?b&c>"]
    assert news(entry.format(1), seen)[0] == []
    assert news(entry.format(2), seen)[0] == named


def history(visits):
    """Every third entity changes at every other visit, and the others never."""
    rows = [
        (f"<a:{n}>", day + 1.0, 1.0, n % 3 == 0 and (day + n) % 2 == 0, 1, 5, 3)
        for n in range(60)
        for day in range(visits)
    ]
    return pl.DataFrame(rows, VISITS, orient="row")


@pytest.mark.parametrize("name", ["rate", pytest.param("lstm", marks=pytest.mark.extra("predict"))])
def test_predictors_put_the_busy_entities_first(name):
    visits = history(12)
    upcoming = visits.filter(time=12).with_columns(time=13.0, changed=False).cast(VISITS)
    frequencies = predictor(name)(visits, upcoming)
    agenda, order = Agenda(upcoming, frequencies, []), []
    while entity := agenda.next():
        agenda.visited(entity)
        order.append(entity)
    assert set(order[:10]) <= {f"<a:{n}>" for n in range(0, 60, 3)}
    assert len(order) == 60
    assert frequencies.equals(predictor(name)(visits.reverse(), upcoming))


def test_features_do_not_see_the_visit_that_they_predict():
    last = with_features(history(41).filter(entity="<a:0>")).row(-1, named=True)
    assert (last["changed"], last["frequency"], last["recent_frequency"]) == (True, 20 / 40, 15 / 30)
