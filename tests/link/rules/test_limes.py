import csv
import re

import pytest

from nellie.errors import NellieError
from nellie.operations.limes.run import run_limes
from tests.sources.servers import oxigraph
from tests.support import PREFIXES, nellie, shared

pytestmark = pytest.mark.slow

SAME = "<http://www.w3.org/2002/07/owl#sameAs>"
TOWNS = f"""{PREFIXES}
a:1 a a:Town ; rdfs:label "Leipzig"@de ; a:in [ a:name "Saxony" ] .  a:2 a a:Town ; rdfs:label "Halle"@de ; a:in a:st .
a:3 a a:River ; rdfs:label "Leipzig" ; a:in a:st .  a:4 a a:Town ; rdfs:label "Leipzig" .  a:st a:name "Anhalt" .
"""
CONFIGURATION = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE LIMES SYSTEM "limes.dtd">
<LIMES>
  <PREFIX><NAMESPACE>http://a.example/</NAMESPACE><LABEL>a</LABEL></PREFIX>
  <SOURCE><ID>towns</ID><ENDPOINT>towns.ttl</ENDPOINT><VAR>?t</VAR><PAGESIZE>2</PAGESIZE>
    <RESTRICTION>?t rdf:type http://a.example/Town .</RESTRICTION>
    <PROPERTY>rdfs:label AS nolang->lowercase RENAME name</PROPERTY>
    <PROPERTY>a:in/a:name RENAME state</PROPERTY><OPTIONAL_PROPERTY>a:mayor</OPTIONAL_PROPERTY></SOURCE>
  <TARGET><ID>table</ID><ENDPOINT>towns.csv</ENDPOINT><VAR>?r</VAR>
    <PROPERTY>town name</PROPERTY><PROPERTY>state</PROPERTY><TYPE>CSV</TYPE></TARGET>
  <METRIC>AND(levenshtein(r.town name,t.name)|0.5, exactmatch(t.state,r.state)|1)</METRIC>
  <ACCEPTANCE><THRESHOLD>0.9</THRESHOLD><FILE>accepted.txt</FILE><RELATION>owl:sameAs</RELATION></ACCEPTANCE>
  <REVIEW><THRESHOLD>0.5</THRESHOLD><FILE>review.txt</FILE><RELATION>a:near</RELATION></REVIEW>
  <OUTPUT>N3</OUTPUT>
</LIMES>"""
METRIC = re.search("<METRIC>.*</METRIC>", CONFIGURATION)[0]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "towns.ttl").write_text(TOWNS)
    (tmp_path / "towns.csv").write_text("id\ttown name\tstate\n7\tleipzig\tSaxony\nrow 8\thale\tAnhalt\n")
    return tmp_path


def run(folder, *changes, text=CONFIGURATION):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "limes.xml").write_text(text)
    return run_limes(folder / "limes.xml")


def assert_usual_links(folder):
    assert (folder / "accepted.txt").read_text() == f"<http://a.example/1> {SAME} <7> .\n"
    assert (folder / "review.txt").read_text() == "<http://a.example/2> <http://a.example/near> <row%208> .\n"


def pairs(path):
    return {(line.split()[0][1:-1], line.split()[2][1:-1]) for line in path.read_text().splitlines()}


def test_a_file_and_a_table_through_the_command(folder):
    (folder / "limes.xml").write_text(CONFIGURATION.replace("<OUTPUT>", "<GRANULARITY>4</GRANULARITY><OUTPUT>"))
    done = nellie("limes", "limes.xml", cwd=folder)
    assert "towns  2 entities" in done.stdout
    assert "GRANULARITY 4 has no effect" in done.stderr
    assert_usual_links(folder)


def test_a_restriction_on_a_table_is_ignored_as_in_limes(folder):
    report = run(folder, ("<VAR>?r</VAR>", "<VAR>?r</VAR><RESTRICTION>?r rdf:type ex:Town</RESTRICTION>"))
    assert "RESTRICTION in TARGET has no effect" in report.warnings[0]
    assert_usual_links(folder)


def test_an_endpoint_in_pages(folder):
    with oxigraph(folder, TOWNS.replace("a:1 a", "x:g { a:1 a") + "}") as url:
        report = run(folder, ("towns.ttl</ENDPOINT>", f"{url}</ENDPOINT><GRAPH>http://x.example/g</GRAPH>"))
    assert report.entities[0] == ("towns", 2)
    assert_usual_links(folder)


@pytest.mark.parametrize(
    ("output", "line"), [("TAB", "<http://a.example/1>\t<7>\t1.0\n"), ("CSV", '"http://a.example/1","7",1.0\n')]
)
def test_outputs(folder, output, line):
    run(folder, (">N3<", f">{output}<"))
    assert (folder / "accepted.txt").read_text() == line


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</LIMES>", "", "not well-formed XML"),
        ('SYSTEM "limes.dtd"', '[<!ENTITY e "text">]', "declares XML entities"),
        ("<OUTPUT>", "<CACHE/><OUTPUT>", "CACHE in LIMES is not supported"),
        ("<PAGESIZE>", "<MAXOFFSET>9</MAXOFFSET><PAGESIZE>", "MAXOFFSET in SOURCE is not supported"),
        (">CSV<", ">VECTOR<", "TYPE vector in TARGET is not supported"),
        (">N3<", ">XLS<", "OUTPUT XLS is not supported"),
        ("exactmatch", "tmp_before", "METRIC, column 42: the LIMES measure tmp_before is not supported"),
        ("<PROPERTY>state", "<PROPERTY>stat", "stat is not a property of table; did you mean state"),
        ("rdf:type", "ex:type", "RESTRICTION of towns is not SPARQL"),
        ("a.example/Town", "a.example/Twon", "Twon is not a class of towns; did you mean Town"),
        (">0.9<", ">high<", "THRESHOLD of ACCEPTANCE is 'high'"),
        (">0.9<", ">90<", "no score can reach"),
        ("a:near", "ex:near", "needs a PREFIX"),
        ("review.txt", "towns.csv", "would overwrite"),
        ("review.txt", "no/review.txt", "a folder that exists"),
        ("towns.csv", "gone.csv", "gone.csv cannot be read"),
        (METRIC, "<MLALGORITHM><NAME>eagle</NAME><TYPE>unsupervised</TYPE></MLALGORITHM>", "eagle is not supported"),
        (METRIC, "", "either a METRIC or an MLALGORITHM"),
    ],
)
def test_what_is_wrong_or_not_supported_is_named_and_nothing_is_written(folder, old, new, message):
    with pytest.raises(NellieError, match=message):
        run(folder, (old, new))
    assert not (folder / "accepted.txt").exists()


def published(name):
    return shared(f"data/as-published/{name}")


@pytest.mark.parametrize(
    ("name", "accepted", "gold", "recall"),
    [
        ("Abt-Buy.xml", "pub_accepted.txt", "Abt-Buy/abt_buy_perfectMapping.csv", 0.97),
        ("PublicationData.xml", "pub_accepted.txt", "DBLP-ACM/DBLP-ACM_perfectMapping.csv", 0.97),
        ("dbpedia-linkedmdb.xml", "dbpedia-linkedmdb_accepted.txt", "dbpedia-linkedmdb/reference2.csv", 0.95),
    ],
)
def test_published_configurations_on_tables(folder, name, accepted, gold, recall):
    run_limes(published(name))
    rows = list(csv.reader(published(f"datasets/{gold}").read_text().splitlines()))[1:]
    true = {(left.strip("<>"), right.strip("<>")) for left, right in rows}
    assert len(pairs(folder / accepted) & true) >= recall * len(true)


def test_the_published_configuration_on_persons_links_equal_surnames(folder):
    run_limes(published("persons1.xml"))
    first, second = (
        re.findall(r'<(\S+)> <\S+#surname> "(.+)"', published(f"datasets/Persons1/person1{n}.nt").read_text())
        for n in (1, 2)
    )
    assert pairs(folder / "accepted.txt") == {(a, b) for a, x in first for b, y in second if x.lower() == y.lower()}


@pytest.mark.parametrize(
    "learning",
    [
        "<TYPE>unsupervised</TYPE>",
        "<TYPE>supervised batch</TYPE><TRAINING>{}/Persons1/dataset11_dataset12_goldstandard_person.xml</TRAINING>",
    ],
)
def test_learning_in_place_of_a_metric(folder, learning):
    text = published("persons1.xml").read_text().replace(">datasets/", f">{published('datasets')}/")
    parameters = "".join(
        f"<PARAMETER><NAME>{name}</NAME><VALUE>{value}</VALUE></PARAMETER>"
        for name, value in (("atomic measures", "qgrams, jaccard"), ("verbose", "true"))
    )
    learner = (
        f"<MLALGORITHM><NAME>wombat simple</NAME>{learning.format(published('datasets'))}{parameters}</MLALGORITHM>"
    )
    report = run(folder, (re.search("<METRIC>.*</METRIC>", text)[0], learner), (">0.98<", ">0.1<"), text=text)
    assert "qgrams(x." in report.learned
    assert report.warnings == ['the PARAMETER "verbose" is not supported, and has no effect']
    found = pairs(folder / "accepted.txt")
    assert len(found) >= 495
    assert all(re.search(r"(\d+)0$", left)[1] == re.search(r"(\d+)1$", right)[1] for left, right in found)


def test_listing_3_of_the_nellie_paper_as_printed(folder):
    paper = shared("papers/000_534fdf2c2671ddc5.txt").read_text()
    described = {"a:1": ("gene", "life"), "a:2": ("gene", "life"), "a:3": ("gene", "media")}
    turtle = "".join(f'{s} rdfs:keywords "{k}", "{s}" ; rdfs:domain "{d}" .\n' for s, (k, d) in described.items())
    (folder / "lod_metadata_11_2022.ttl").write_text(PREFIXES + turtle)
    run(folder, text=re.search(r"(?s)<\?xml.*</LIMES>", paper)[0])
    assert {a[-1] + b[-1] for a, b in pairs(folder / "accepted.ttl")} == {"11", "12", "21", "22", "33"}
    assert (folder / "review.ttl").read_text() == ""
