import base64
import gzip
import time
from email.utils import formatdate

import pytest

from nellie.errors import SourceError
from nellie.sources.remote import client
from nellie.sources.settings import SourceSettings
from nellie.sources.stage import stage_source
from tests.sources.servers import Answer, free_port, in_turn, serving
from tests.sources.staging import ntriples, numbered, rows, stage

BODY = ntriples(numbered(3000))


def redirect(place):
    return Answer(status=302, headers={"Location": place})


def test_negotiation_redirects_and_progress(tmp_path):
    zipped = Answer(
        gzip.compress(b"<#me> a <C> ."), headers={"Content-Type": "text/turtle", "Content-Encoding": "gzip"}
    )
    said = []
    with serving(in_turn(redirect("/v2/data?signature=1"), zipped)) as (url, log):
        staged = stage_source("a", SourceSettings(location=f"{url}/data"), tmp_path, tmp_path, None, said.append)
    assert rows(staged) == {f"<{url}/v2/data#me> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{url}/v2/C>"}
    assert all("text/turtle" in asked.headers["Accept"] and "NELLIE" in asked.headers["User-Agent"] for asked in log)
    assert said[0].startswith("downloading")


@pytest.mark.parametrize(
    ("header", "value", "condition"),
    [("ETag", '"v1"', "If-None-Match"), ("Last-Modified", "Mon, 01 Jan 2024 00:00:00 GMT", "If-Modified-Since")],
)
def test_an_unchanged_url_is_not_downloaded(tmp_path, header, value, condition):
    def respond(asked):
        return Answer(status=304) if asked.headers.get(condition) == value else Answer(BODY, headers={header: value})

    with serving(respond) as (url, log):
        validator = stage(tmp_path, url).validator
        assert stage(tmp_path, url, validator) is None
        assert log[-1].headers[condition] == value
        assert stage(tmp_path, url, validator, strict=True).rows == 3000


def test_without_validators_the_content_tells(tmp_path):
    with serving(in_turn(Answer(BODY), Answer(BODY), Answer(ntriples(numbered(2))))) as (url, _):
        validator = stage(tmp_path, url).validator
        assert stage(tmp_path, url, validator) is None
        assert stage(tmp_path, url, validator).rows == 2


def test_retries_back_off_and_obey_the_server(tmp_path, waits):
    later = {"Retry-After": formatdate(time.time() + 100, usegmt=True)}
    faults = [Answer(status=503), Answer(BODY, cut=900), Answer(status=429, headers={"Retry-After": "7"})]
    with serving(in_turn(*faults, Answer(status=503, headers=later), Answer(BODY))) as (url, _):
        assert rows(stage(tmp_path, f"{url}/a.nt")) == numbered(3000)
    assert waits == [0.5, 1, 7, pytest.approx(90, abs=10)]


def test_a_broken_transfer_carries_on(tmp_path, waits):
    def respond(asked):
        if asked.headers.get("If-Range") != '"v1"':
            return Answer(BODY, headers={"ETag": '"v1"'}, cut=100_000)
        start = int(asked.headers["Range"][6:-1])
        assert start > 0
        return Answer(
            BODY[start:], 206, {"ETag": '"v1"', "Content-Range": f"bytes {start}-{len(BODY) - 1}/{len(BODY)}"}
        )

    with serving(respond) as (url, log):
        assert rows(stage(tmp_path, url)) == numbered(3000)
    assert len(log) == 2


@pytest.mark.parametrize(
    ("answer", "message", "requests"),
    [
        (Answer(status=404), "404 Not Found", 1),
        (Answer(status=503), "503", 5),
        (Answer(status=429, headers={"Retry-After": "86400"}), "wait of 86,400 s", 1),
        (Answer(BODY, cut=BODY.index("\n") + 1), "truncated", 5),
        (Answer(BODY, status=206), "not asked for", 5),
        (Answer("<!doctype html><title>Sign in</title>"), "HTML page", 1),
        (redirect("/a.nt"), "redirects more than", 11),
        (redirect("file:///a.nt"), r"not an http\(s\) URL", 1),
    ],
)
def test_failures_are_named(tmp_path, waits, answer, message, requests):
    with serving(in_turn(answer)) as (url, log), pytest.raises(SourceError, match=message):
        stage(tmp_path, f"{url}/a.nt")
    assert len(log) == requests


def test_silence_and_absence(tmp_path):
    with serving(lambda _: time.sleep(1) or Answer()) as (url, _), pytest.raises(SourceError, match="raise `timeout`"):
        stage(tmp_path, url, timeout=0.1, retries=0)
    with pytest.raises(SourceError, match="cannot be reached: connection refused"):
        stage(tmp_path, f"http://127.0.0.1:{free_port()}/", retries=0)


@pytest.mark.parametrize("path", ["/a.nt", "/sparql"])
@pytest.mark.parametrize(
    ("settings", "header"),
    [
        ({"token_env": "SECRET"}, "Bearer hunter2"),
        ({"user_env": "WHO", "password_env": "SECRET"}, "Basic " + base64.b64encode(b"ann:hunter2").decode()),
    ],
)
def test_credentials_reach_their_host_only(tmp_path, monkeypatch, path, settings, header):
    monkeypatch.setenv("SECRET", "hunter2")
    monkeypatch.setenv("WHO", "ann")
    with (
        serving(in_turn(Answer(f"no entry for {header}", 403))) as (other, other_log),
        serving(in_turn(redirect("/moved"), redirect(other))) as (url, log),
        pytest.raises(SourceError, match="403") as failure,
    ):
        stage(tmp_path, url + path, **settings)
    assert [asked.headers.get("Authorization") for asked in log + other_log] == [header, header, None]
    assert header.split()[1] not in str(failure.value)


def test_credentials_come_from_the_environment_alone(tmp_path):
    with pytest.raises(ValueError, match="must not hold credentials"):
        SourceSettings(location="http://ann:hunter2@x.example/")
    with pytest.raises(SourceError, match="UNSET_TOKEN is not set"):
        stage(tmp_path, f"http://127.0.0.1:{free_port()}/", token_env="UNSET_TOKEN")


def test_an_answer_has_a_size_limit(monkeypatch):
    monkeypatch.setattr(client.limits, "ANSWER_BYTES", 1000)
    with (
        serving(in_turn(Answer(BODY))) as (url, _),
        client.HttpClient() as http,
        pytest.raises(SourceError, match="limit"),
    ):
        http.get(url)
