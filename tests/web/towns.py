"""A small project with aliases, a conflict, a removed link, weak links, and data that tries to be code."""

from nellie import Project
from tests.projects import write_source

A, B = "http://a.example/", "http://b.example/"
PREFIXES = (
    f"PREFIX a: <{A}> PREFIX b: <{B}> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> "
    "PREFIX owl: <http://www.w3.org/2002/07/owl#> "
)
MARKUP = "<script>window.injected = 1</script><img src=x onerror='window.injected = 1'> Trap"
SCRIPT_IRI = "javascript:window.injected=1"
INBOX = "urn:nellie:source:inbox"
WRITER = {"Authorization": "Bearer write-secret"}
READER = {"Authorization": "Bearer read-secret"}

_A = f"""
a:City rdfs:subClassOf a:Place . a:River rdfs:subClassOf a:Place .
a:krakow a a:City ; rdfs:label "Kraków" ; a:population 804237 ; a:river a:vistula ; a:code "KRK" ; a:shared "both" .
a:cambridge-gb a a:City ; rdfs:label "Cambridge" ; a:country "United Kingdom" .
a:cambridge-us a a:City ; rdfs:label "Cambridge" ; a:country "United States" .
a:vistula a a:River ; rdfs:label "Vistula" .
a:cam a a:River ; rdfs:label "Cambridge Water" .
a:trap a a:Oddity ; rdfs:label "{MARKUP}" ; a:seeAlso <{SCRIPT_IRI}> ; a:note "bell\\u0007 and\\r\\nreturn" .
<{SCRIPT_IRI}> a:note "an address that is a script" .
a:marie a a:Person ; a:givenName "Maria" ; a:familyName "Sklodowska" .
a:opaque a a:Oddity ; a:p17 "Unlabelled Lighthouse" .
a:inn1 a a:Inn ; a:sign "Golden Lion Hotel" . a:inn2 a a:Inn ; a:sign "Black Swan Tavern" .
a:list a:item {", ".join(f"[ a:number {number} ]" for number in range(200))} .
a:City owl:equivalentClass b:Town . a:population owl:equivalentProperty b:inhabitants .
"""
_B = """
b:1 a b:Town ; owl:sameAs a:krakow ; b:inhabitants 779115 ; b:country "Poland" .
b:2 a b:Town ; owl:sameAs a:cambridge-gb, a:cambridge-us ; b:country "England" .
a:krakow a:shared "both" .
b:pub1 a b:Pub ; b:sign "Golden Lion Hostel" . b:pub2 a b:Pub ; b:sign "Black Swan Tavern Inn" .
"""
_CONFIG = f"""
[sources.a]
location = "a.ttl"
[sources.b]
location = "b.ttl"
[sources.inbox]
pushed = true
[discover]
exclude = [["a", "inbox"], ["b", "inbox"]]
[[link.pairs]]
sources = ["a", "b"]
prefixes = {{ a = "{A}", b = "{B}" }}
specification = "trigrams(x.a:sign, y.b:sign)"
threshold = 0.5
"""


def make_towns(folder):
    project = Project.init(folder)
    write_source(folder, "a", _A)
    write_source(folder, "b", _B)
    configure_server(folder)
    project.run()
    project.reject(f"{B}2", f"{A}cambridge-us")
    project.run()


def configure_server(folder, settings=""):
    (folder / "nellie.toml").write_text(f"{_CONFIG}[serve]\nworkers = 2\nlog_requests = false\n{settings}", "utf-8")
