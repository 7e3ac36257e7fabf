"""Reads the data sets out of the LOD cloud's lod-data.json, or out of a VoID or DCAT description."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import polars as pl
from anyascii import anyascii

from nellie.discover.datasets import DUMP, ENDPOINT, Access, Dataset
from nellie.rdf import terms
from nellie.rdf.vocabulary import DCTERMS, RDF, RDFS, SKOS, VOID

_DCAT = "http://www.w3.org/ns/dcat#"
_DC = "http://purl.org/dc/elements/1.1/"
_WEB_ADDRESS = re.compile(r"(?i)https?://[^\s/?#@]+(?:[/?#]\S*)?")
_DATA = re.compile(r"(?i)\.(?:nt|nq|ttl|n3|trig|rdf|owl|jsonld|csv|tsv|xlsx|gz|tgz|bz2|xz|zst|zip|tar)(?:$|\?)")
_DATA_TYPE = re.compile(r"(?i)rdf|turtle|n-?triples|n-?quads|trig|n3|json-?ld|ld\+json|csv|zip")
# What a catalogue lists among the downloads that describes a data set but is not the data.
_ABOUT_DATA = re.compile(r"(?i)^(?:meta|example|mapping|index)/|\bvoid\b|sitemap")


def from_lod_cloud(document: object) -> list[Dataset]:
    records = (
        document.items() if isinstance(document, dict) else enumerate(document if isinstance(document, list) else [])
    )
    return _distinct(
        _lod_dataset(str(key), record)
        for key, record in records
        if isinstance(record, dict) and record.keys() & {"identifier", "_id", "full_download", "sparql"}
    )


def from_description(triples: pl.DataFrame) -> list[Dataset]:
    graph = _Graph(triples)
    described = [
        subject
        for subject in graph.subjects
        if (types := set(graph.values(subject, f"{RDF}type"))).isdisjoint({f"{VOID}Linkset", f"{_DCAT}Catalog"})
        and (
            types & {f"{VOID}Dataset", f"{_DCAT}Dataset"}
            or graph.values(subject, f"{VOID}dataDump", f"{VOID}sparqlEndpoint", f"{_DCAT}distribution")
        )
    ]
    return _distinct(_described_dataset(graph, subject) for subject in described)


def _lod_dataset(key: str, record: Mapping[str, Any]) -> Dataset:
    access = []
    for field, kind in (("full_download", DUMP), ("other_download", DUMP), ("sparql", ENDPOINT)):
        for entry in (item for item in _listed(record.get(field)) if isinstance(item, dict)):
            url, media_type = (
                _text(entry.get("download_url") or entry.get("access_url")),
                _text(entry.get("media_type")),
            )
            about = _ABOUT_DATA.search(f"{media_type} {url} {_text(entry.get('title'))}")
            if field != "other_download" or (not about and (_DATA.search(url) or _DATA_TYPE.search(media_type))):
                failing = _text(entry.get("status")).startswith("FAIL")
                mirrors = [_text(mirror) for mirror in _listed(entry.get("mirror"))]
                # An "other" download is often a part or a sample, so an endpoint with everything goes before it.
                rank = 2 if field == "other_download" else int(kind == ENDPOINT)
                access += [(failing, rank, Access(kind, place, failing)) for place in (url, *mirrors)]
    name = _text(record.get("identifier") or record.get("_id")) or key
    return Dataset(
        id=name,
        title=_text(record.get("title")) or name,
        description=_text(record.get("description")),
        keywords=[_text(keyword) for keyword in _listed(record.get("keywords"))],
        domain=_text(record.get("domain")),
        licence=_text(record.get("license")),
        triples=_count(_text(record.get("triples"))),
        namespace=_text(record.get("namespace")),
        access=_reachable(entry for *_, entry in sorted(access, key=lambda row: row[:2])),
    )


def _described_dataset(graph: "_Graph", subject: str) -> Dataset:
    access = [Access(DUMP, url) for url in graph.values(subject, f"{VOID}dataDump")]
    endpoints = graph.values(subject, f"{VOID}sparqlEndpoint")
    distributions = graph.nodes(subject, f"{_DCAT}distribution")
    services = graph.subjects_with(f"{_DCAT}servesDataset", subject)
    other_files = []
    for node in distributions:
        services += graph.nodes(node, f"{_DCAT}accessService")
        form = " ".join(graph.labels(node, f"{_DCAT}mediaType", f"{DCTERMS}format", f"{DCTERMS}conformsTo"))
        downloads = graph.values(node, f"{_DCAT}downloadURL")
        for url in downloads or graph.values(node, f"{_DCAT}accessURL"):
            if _DATA.search(url) or (_DATA_TYPE.search(form) and "sparql" not in f"{form} {url}".lower()):
                access.append(Access(DUMP, url))
            elif "sparql" in f"{form} {url}".lower():
                endpoints.append(url)
            elif downloads or not form:
                other_files.append(Access(DUMP, url))
    endpoints += [url for service in services for url in graph.values(service, f"{_DCAT}endpointURL")]
    title = graph.first(subject, f"{DCTERMS}title", f"{_DC}title", f"{RDFS}label")
    licences = (graph.first(node, f"{DCTERMS}license", f"{DCTERMS}rights") for node in (subject, *distributions))
    own_name = _last_part(subject[1:-1]) if subject.startswith("<") else ""
    names = (
        graph.first(subject, f"{DCTERMS}identifier"),
        "" if own_name.lower() in ("this", "dataset") else own_name,
        title,
    )
    name = next((name for name in names if name and "://" not in name), "dataset")
    return Dataset(
        id=name,
        title=title or name,
        description=" ".join(graph.values(subject, f"{DCTERMS}description", f"{_DC}description", f"{RDFS}comment")),
        keywords=graph.labels(subject, f"{_DCAT}keyword", f"{DCTERMS}subject", f"{_DC}subject"),
        domain=next(iter(graph.labels(subject, f"{_DCAT}theme")), ""),
        licence=next(filter(None, licences), ""),
        triples=_count(graph.first(subject, f"{VOID}triples")),
        namespace=graph.first(subject, f"{VOID}uriSpace"),
        access=_reachable([*access, *(Access(ENDPOINT, url) for url in endpoints), *other_files]),
    )


class _Graph:
    def __init__(self, triples: pl.DataFrame) -> None:
        term = pl.col("o")
        value = (
            pl.when(terms.is_literal(term)).then(terms.lexical(term)).when(terms.is_iri(term)).then(terms.bare(term))
        )
        foreign = ~terms.language(term).fill_null("en").str.starts_with("en")
        rows = triples.unique().sort("s", foreign, "o").select("s", terms.bare(pl.col("p")), "o", value=value)
        self.subjects = rows["s"].unique(maintain_order=True).to_list()
        self._objects: dict[tuple[str, str], list[tuple[str, str | None]]] = defaultdict(list)
        self._subjects: dict[tuple[str, str], list[str]] = defaultdict(list)
        for s, p, o, text in rows.iter_rows():
            self._objects[s, p].append((o, text))
            self._subjects[p, o].append(s)

    def nodes(self, subject: str, *predicates: str) -> list[str]:
        return [node for predicate in predicates for node, _ in self._objects.get((subject, predicate), ())]

    def values(self, subject: str, *predicates: str) -> list[str]:
        """Texts and bare IRIs, English first."""
        return [text.strip() for p in predicates for _, text in self._objects.get((subject, p), ()) if text]

    def first(self, subject: str, *predicates: str) -> str:
        return next(iter(self.values(subject, *predicates)), "")

    def labels(self, subject: str, *predicates: str) -> list[str]:
        """Texts as they are, and things by their label or else the end of their IRI."""
        found = (
            self.first(node, f"{SKOS}prefLabel", f"{RDFS}label", f"{RDF}value")
            or (_last_part(text or "") if node.startswith("<") else text)
            for predicate in predicates
            for node, text in self._objects.get((subject, predicate), ())
        )
        return [label for label in found if label]

    def subjects_with(self, predicate: str, node: str) -> list[str]:
        return list(self._subjects.get((predicate, node), ()))


def _distinct(datasets: Iterable[Dataset]) -> list[Dataset]:
    """Each with an id of its own that can be the name of a source."""
    seen: Counter[str] = Counter()
    found = []
    for dataset in sorted(datasets, key=lambda dataset: (dataset.id, dataset.title, repr(dataset.access))):
        base = name = re.sub(r"[^A-Za-z0-9_.-]+", "-", anyascii(dataset.id)).strip("_.-")[:90] or "dataset"
        while seen[name]:
            seen[base] += 1
            name = f"{base}-{seen[base]}"
        seen[name] += 1
        found.append(replace(dataset, id=name))
    return found


def _reachable(access: Iterable[Access]) -> list[Access]:
    """Only web addresses: a catalogue is somebody else's, and must not name a file on this machine."""
    first: dict[str, Access] = {}
    for entry in access:
        if _WEB_ADDRESS.fullmatch(entry.url):
            first.setdefault(entry.url, entry)
    return list(first.values())


def _last_part(iri: str) -> str:
    return unquote(re.split("[/#:]", iri.rstrip("/#"))[-1])


def _listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value] if value else []


def _text(value: object) -> str:
    if isinstance(value, dict):
        value = value.get("en") or next(iter(value.values()), "")
    return str(value).strip() if isinstance(value, str | int | float) else ""


def _count(text: str) -> int | None:
    digits = re.sub(r"[,\s]|\.0$|\.(?=\d{3})", "", text)
    return int(digits) or None if re.fullmatch(r"[0-9]{1,18}", digits) else None
