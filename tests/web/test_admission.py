"""Who gets in: origins, hosts, and the keys in sources' URLs."""

import pytest

from nellie import Project, SourceError
from nellie.config import Settings
from nellie.steps import publish
from nellie.steps.load import sources
from nellie.web.admission import Admission
from tests.projects import exported
from tests.servers import served
from tests.sources.servers import Answer, serving

KEY = "s3cret/key"
QUERY = "?apikey=s3cret%2Fkey"


def admitted(caplog, origin, host, **settings):
    admission, environ = Admission(Settings(**settings), "box"), {"REQUEST_METHOD": "GET", "HTTP_HOST": host}
    headers = dict(admission.cross_origin_headers({**environ, "HTTP_ORIGIN": origin}))
    warned = "closed_server = true" in caplog.text
    return "Access-Control-Allow-Origin" in headers, admission.host_refusal(environ) is None, warned


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, (True, True, True)),
        ({"serve": {"origins": []}}, (False, True, True)),
        ({"closed_server": False}, (True, True, False)),
        ({"closed_server": True}, (False, False, False)),
        ({"closed_server": True, "serve": {"origins": ["*"], "hosts": ["*"]}}, (True, True, False)),
        (
            {"closed_server": True, "serve": {"origins": ["http://o.example"], "hosts": ["H.example"]}},
            (True, True, False),
        ),
        ({"closed_server": True, "serve": {"public_url": "https://h.example/graph"}}, (False, True, False)),
    ],
)
def test_what_the_settings_admit(caplog, settings, expected):
    assert admitted(caplog, "http://o.example", "h.example:7878", **settings) == expected


@pytest.mark.parametrize(
    ("host", "answered"),
    [
        *((host, True) for host in ("localhost:7878", "LOCALHOST.", "127.0.0.1", "[::1]:80", "10.1.2.3:1", "box:7878")),
        *((host, False) for host in ("localhost.h.example", "127.0.0.1.h.example", "notlocalhost", "")),
    ],
)
def test_the_expected_hosts(caplog, host, answered):
    assert admitted(caplog, "", host, closed_server=True)[1] == answered


def keyed_project(folder, url):
    project = Project.init(folder)
    project.add("a", f"{url}/a.nt{QUERY}")
    project.add("empty", f"{url}/empty.nt{QUERY}")
    return project


def dumps(asked):
    return Answer("<a:s> <a:p> <a:o> ." if asked.path == "/a.nt" else "# nothing\n")


def as_the_first_release(monkeypatch, project, folder):
    with monkeypatch.context() as patched:
        patched.setattr(sources, "shown", str)
        patched.setattr(publish, "hide_queries", lambda *_: False)
        project.run()
    assert "s3cret" in str(exported(folder, "provenance"))


def shows_key(folder):
    files = [*folder.glob(".nellie/*.json"), *folder.glob(".nellie/history/*.json")]
    return "s3cret" in str([exported(folder, "provenance"), Project(folder).status(), *(f.read_text() for f in files)])


def test_a_key_in_a_url_is_in_no_graph_report_or_message_even_if_the_server_repeats_it(tmp_path):
    answers = [dumps]
    with serving(lambda asked: answers[-1](asked)) as (url, log):
        project = keyed_project(tmp_path, url)
        (tmp_path / "nellie.toml").write_text('contact = "me@example.org"\n' + (tmp_path / "nellie.toml").read_text())
        project.run()
        answers.append(lambda _: Answer(f"No such key: {KEY} in {QUERY}", 403))
        with pytest.raises(SourceError, match=r"No such key: \*\*\*"):
            project.run()
    assert not shows_key(tmp_path)
    assert log[0].headers["User-Agent"].endswith("; me@example.org)")


def test_a_run_and_a_rollback_clean_a_store_that_has_a_key(tmp_path, monkeypatch):
    with serving(dumps) as (url, _):
        as_the_first_release(monkeypatch, project := keyed_project(tmp_path, url), tmp_path)
        project.run()
    assert not shows_key(tmp_path)
    project.rollback()
    assert not shows_key(tmp_path)


@pytest.mark.slow
def test_a_new_projects_server_is_closed_says_why_and_shows_no_key(tmp_path, monkeypatch):
    with serving(dumps) as (url, _):
        as_the_first_release(monkeypatch, keyed_project(folder := tmp_path / "p", url), folder)
    with (folder / "nellie.toml").open("a") as config:
        config.write("\n[serve]\nworkers = 1\n")
    reader = {"Authorization": "Bearer token"}
    with (tmp_path / "log").open("w") as log, served(folder, {"NELLIE_READ_TOKEN": "token"}, log) as server:
        everything = "/sparql?query=SELECT * { GRAPH ?g { ?s ?p ?o } }"
        for path in (everything, "/.well-known/void", "/store?graph=urn:nellie:provenance", "/health", "/"):
            answer = server.get(path, {**reader, "Origin": "http://page.example"})
            assert answer.ok and "s3cret" not in answer.text
            assert "Access-Control-Allow-Origin" not in answer.headers
            assert answer.headers["Cache-Control"].startswith("private")
            assert server.get(path, {**reader, "Host": "name.example"}).status_code == 403
    said = (tmp_path / "log").read_text()
    assert said.count('add "http://page.example" to `origins`') == said.count('add "name.example" to `hosts`') == 1
    assert "Warning" not in said
