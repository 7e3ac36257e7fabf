"""Describes the endpoint (SPARQL 1.1 Service Description) and its data (VoID)."""

from collections.abc import Iterator

from pyoxigraph import BlankNode, Literal, NamedNode, Triple

from nellie.errors import NellieError, ProjectError
from nellie.rdf.iris import bare
from nellie.rdf.vocabulary import DCTERMS, PROVENANCE_GRAPH, VOID, XSD, source_graph
from nellie.store.lookup.labels import FUSED, IS_A
from nellie.store.newest import Newest
from nellie.store.queries import graph_node, select

_SD = "http://www.w3.org/ns/sparql-service-description#"
_FORMATS = [
    "Turtle",
    "N-Triples",
    "RDF_XML",
    "JSON-LD",
    *(f"SPARQL_Results_{name}" for name in ("JSON", "XML", "CSV", "TSV")),
]


def describe_service(newest: Newest, root: str, writable: bool, federating: bool) -> list[Triple]:
    """The endpoint's SPARQL service description. `root` is the server's address, ending in a slash."""
    service, dataset = _address(f"{root}sparql"), BlankNode("dataset")
    triples = [
        Triple(service, IS_A, _sd("Service")),
        Triple(service, _sd("endpoint"), service),
        Triple(service, _sd("supportedLanguage"), _sd("SPARQL11Query")),
        *[Triple(service, _sd("supportedLanguage"), _sd("SPARQL11Update"))] * writable,
        *[Triple(service, _sd("feature"), _sd("BasicFederatedQuery"))] * federating,
        *(Triple(service, _sd("resultFormat"), NamedNode(f"http://www.w3.org/ns/formats/{name}")) for name in _FORMATS),
        Triple(service, _sd("defaultDataset"), dataset),
        Triple(dataset, IS_A, _sd("Dataset")),
        Triple(dataset, _sd("defaultGraph"), FUSED),
        Triple(FUSED, IS_A, _sd("Graph")),
    ]
    for number, graph in enumerate(_graphs(newest)):
        entry = BlankNode(f"graph{number}")
        triples += [
            Triple(dataset, _sd("namedGraph"), entry),
            Triple(entry, IS_A, _sd("NamedGraph")),
            Triple(entry, _sd("name"), graph),
        ]
    return triples


def describe_dataset(newest: Newest, root: str) -> list[Triple]:
    """The provenance graph's statements on sources and linksets, and how to reach the fused graph."""
    document = _address(f"{root}.well-known/void")
    recorded = select(newest.version.store, "datasets", PROVENANCE_GRAPH)
    triples = [
        Triple(document, IS_A, NamedNode(f"{VOID}DatasetDescription")),
        Triple(document, NamedNode("http://xmlns.com/foaf/0.1/primaryTopic"), FUSED),
        Triple(FUSED, NamedNode(f"{DCTERMS}title"), Literal(newest.workspace.folder.name)),
        Triple(FUSED, NamedNode(f"{VOID}sparqlEndpoint"), _address(f"{root}sparql")),
        Triple(FUSED, NamedNode(f"{VOID}dataDump"), _address(f"{root}store?default")),
        Triple(FUSED, NamedNode(f"{VOID}uriLookupEndpoint"), _address(f"{root}entity?iri=")),
        *(Triple(row[0], row[1], row[2]) for row in recorded),
        *_sources(newest),
    ]
    return sorted(triples, key=str)


def _sources(newest: Newest) -> Iterator[Triple]:
    for place, (name, held) in enumerate(newest.state.sources.items()):
        source = graph_node(source_graph(name))
        yield Triple(FUSED, NamedNode(f"{DCTERMS}source"), source)
        yield Triple(
            source, NamedNode(f"{DCTERMS}modified"), Literal(held.loaded, datatype=NamedNode(f"{XSD}dateTime"))
        )
        for number, (kind, size) in enumerate(held.classes.items()):
            if not kind.startswith(("_:", "urn:nellie:", "<urn:nellie:", '"')):
                partition = BlankNode(f"source{place}class{number}")
                yield Triple(source, NamedNode(f"{VOID}classPartition"), partition)
                yield Triple(partition, NamedNode(f"{VOID}class"), NamedNode(bare(kind)))
                yield Triple(partition, NamedNode(f"{VOID}entities"), Literal(size))


def _graphs(newest: Newest) -> list[NamedNode]:
    try:
        return sorted((graph for graph in newest.version.store.named_graphs() if isinstance(graph, NamedNode)), key=str)
    except ProjectError:
        return []  # The service exists before its first run.


def _address(url: str) -> NamedNode:
    try:
        return NamedNode(url)
    except ValueError:
        raise NellieError(f"{url} is not an address. Check the request's Host header.") from None


def _sd(name: str) -> NamedNode:
    return NamedNode(_SD + name)
