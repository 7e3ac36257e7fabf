import pytest

from nellie import Project
from nellie.errors import SourceError
from tests.sources.wiki.wikis import WIKI, MockWiki, about, export, read, stage, triples

pytestmark = pytest.mark.extra("wiki")

PAGES = {f"Town {n}": f"{{{{Infobox town|people={n}|near=[[Old {n}]]}}}}[[Category:Towns]]" for n in range(8)}
PAGES |= {"Old 1": "#REDIRECT [[Town 2]]", "Category:Towns": "[[Category:Places]]"}


@pytest.fixture
def wiki():
    mock = MockWiki(PAGES)
    yield mock
    mock.close()


@pytest.fixture
def waits(monkeypatch):
    asked = []
    monkeypatch.setattr("nellie.sources.remote.client.time.sleep", asked.append)
    return asked


def test_the_api_gives_what_an_export_gives(tmp_path, wiki):
    found = triples(stage(tmp_path, wiki.url))
    assert about(found, "Town_1")["near"] == {"<Town_2>"}
    assert found == read(tmp_path, export(PAGES))
    assert wiki.texts_sent == len(PAGES)
    assert {request["maxlag"] for request in wiki.requests} == {"5"}


def test_recent_changes_bring_it_up_to_date_by_fetching_only_those_pages(tmp_path, wiki):
    wiki.pages["Draft:Town 9"] = "A new town."
    validator = stage(tmp_path, wiki.url).validator
    wiki.wait(hours=1)
    wiki.edit("Town 0", "{{Infobox town|people=70}}")
    wiki.edit("Old 3", "#REDIRECT [[Town 0]]")
    wiki.edit("Category:Towns", "")
    wiki.delete("Old 1")
    wiki.move("Town 4", "City 4")
    wiki.move("Draft:Town 9", "Town 9")
    wiki.texts_sent = 0
    found = triples(stage(tmp_path, wiki.url, validator))
    assert wiki.texts_sent == 5
    assert about(found, "Town_3")["near"] == {"<Town_0>"}
    assert found == read(tmp_path, export(wiki.pages))


def test_many_changes_with_long_titles(tmp_path, wiki):
    validator = stage(tmp_path, wiki.url).validator
    for number in range(60):
        wiki.edit(f"Город номер {number}", "Да.")
    assert triples(stage(tmp_path, wiki.url, validator)) == read(tmp_path, export(wiki.pages))


def test_a_quiet_wiki_is_unchanged_and_sends_no_text(tmp_path, wiki):
    validator = stage(tmp_path, wiki.url).validator
    wiki.wait(days=1)
    assert stage(tmp_path, wiki.url, validator) is None
    assert wiki.texts_sent == len(PAGES)


@pytest.mark.parametrize("loss", ["the wiki forgot its changes", "our copy is damaged"])
def test_everything_is_read_again_when_changes_are_not_enough(tmp_path, wiki, loss):
    validator = stage(tmp_path, wiki.url).validator
    wiki.pages["Town 0"] = "Edited unseen."
    if "forgot" in loss:
        wiki.wait(days=100)
    else:
        (tmp_path / "work" / "wiki.parquet").write_text("damaged")
    assert about(triples(stage(tmp_path, wiki.url, validator)), "Town_0")["abstract"] == {'"Edited unseen."@en'}


def test_lag_is_waited_out_as_long_as_the_wiki_asks(tmp_path, wiki, waits):
    wiki.errors = [None, None, "maxlag", "maxlag"]
    assert triples(stage(tmp_path, wiki.url)) == read(tmp_path, export(PAGES))
    assert waits == [7, 7]
    assert wiki.requests[2] == wiki.requests[3] == wiki.requests[4]


@pytest.mark.parametrize(
    ("error", "message"),
    [("maxlag", "maxlag: Not now. Try again later"), ("readapidenied", "credentials"), ("html", "Special:Version")],
)
def test_errors_are_explained(tmp_path, wiki, waits, error, message):
    wiki.errors = [error] * 9
    with pytest.raises(SourceError, match=message):
        stage(tmp_path, wiki.url)


def test_an_edit_reaches_the_fused_graph_despite_a_failed_run(tmp_path, wiki):
    project = Project.init(tmp_path)
    project.add("w", wiki.url)
    project.run()
    wiki.edit("Town 0", "{{Infobox town|people=70}}")
    wiki.wait(hours=1)
    wiki.errors = [None, None, None, "readapidenied"]
    with pytest.raises(SourceError):
        project.run()
    project.run()
    assert project.query(f"ASK {{ <{WIKI}Town_0> <https://nellie.invalid/w/property/people> 70 }}")
    wiki.wait(hours=1)
    assert not project.run().changed
