import bz2
import re

import pytest

from nellie import Project
from tests.sources.wiki.wikis import about, read, stage, triples
from tests.support import shared

pytestmark = pytest.mark.extra("wiki")

TITANIC = "https://nellie.invalid/w/resource/"


def test_wikipedia_through_a_run(tmp_path):
    project = Project.init(tmp_path)
    project.add("w", shared("data/wiki/enwiki-sample.xml.bz2"))
    assert not project.run().warnings
    (row,) = project.query(
        """PREFIX p: <https://nellie.invalid/w/property/> PREFIX wiki: <https://en.wikipedia.org/wiki/>
        SELECT ?s ?born {
            ?s a <https://nellie.invalid/w/class/Scientist> ; p:birth_place wiki:Ulm ; p:birth_date ?born }"""
    )
    assert (str(row["s"]), str(row["born"])) == ("https://en.wikipedia.org/wiki/Albert_Einstein", "1879-03-14")
    abstracts = [str(row["o"]) for row in project.query("SELECT ?o { ?s <http://dbpedia.org/ontology/abstract> ?o }")]
    assert len(abstracts) > 90
    assert not [text for text in abstracts if re.search(r"\{\{|\[\[|'''|<ref", text)]


def test_categories_give_back_the_classes_of_hidden_infoboxes(tmp_path):
    path = shared("data/wiki/titanic-fandom.xml.bz2")
    whole = triples(stage(tmp_path, path))
    assert about(whole, "RMS_Olympic", TITANIC)["length_in_m"] == {'"268.986"^^<decimal>'}
    pages, hidden = bz2.decompress(path.read_bytes()).decode().split("<page>"), {}
    for number in range(1, len(pages), 3):
        if "<ns>0<" in pages[number] and (box := re.search(r"\{\{Infobox[ _](\w+)\s*\|", pages[number])):
            title = re.search("<title>(.*)</title>", pages[number])[1].replace(" ", "_")
            hidden[title] = f"<class/{box[1].capitalize()}>"
            pages[number] = pages[number].replace(box[0], "{{Navbox|")
    found = read(tmp_path, "<page>".join(pages))
    guessed = {title: about(found, title, TITANIC).get("type", set()) & set(hidden.values()) for title in hidden}
    right = sum(guessed[title] == {kind} for title, kind in hidden.items())
    print(f"{len(hidden)} hidden, {sum(map(bool, guessed.values()))} guessed, {right} right")
    assert right >= 0.7 * len(hidden) > 40
    assert right >= 0.95 * sum(map(bool, guessed.values()))
