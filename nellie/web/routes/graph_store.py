"""The Graph Store Protocol, at /store: it reads any graph, and writes those of pushed sources."""

from pathlib import PurePath

from flask import Blueprint, Response, request
from werkzeug.exceptions import BadRequest, Forbidden, NotFound, UnsupportedMediaType

from nellie.operations import push
from nellie.rdf.iris import bare
from nellie.rdf.vocabulary import FUSED_GRAPH, SOURCE_PREFIX, source_graph
from nellie.store.sparql.results import GRAPH_FORMATS
from nellie.web.routes.negotiation import wish_of
from nellie.web.site import Site, current_site
from nellie.web.workers.answers import answer_graph, answer_pushed
from nellie.web.workers.streaming import relay

routes = Blueprint("graph_store", __name__)

_BY_MEDIA_TYPE = {media_type: known.name for known in GRAPH_FORMATS for media_type in known.media_types}
_BY_EXTENSION = {".ttl": "turtle", ".nt": "ntriples", ".rdf": "rdfxml", ".owl": "rdfxml", ".jsonld": "jsonld"}


@routes.get("/store")
def read() -> Response:
    site, graph = current_site(), _graph()
    wish = wish_of(request.environ, request.args.to_dict(flat=False))
    source = _pushed_source(site, graph)
    running = site.pool.start(answer_pushed, source, wish) if source else site.pool.start(answer_graph, graph, wish)
    return relay(running, limit_each_part=True).response()


@routes.route("/store", methods=["PUT", "POST", "DELETE"])
def write() -> Response:
    site = current_site()
    site.access.require_writer(request)
    graph = _graph()
    source = _pushed_source(site, graph)
    if source is None:
        graphs = ", ".join(map(source_graph, site.pushed_sources())) or "there are none; set `pushed = true` for one"
        raise Forbidden(f"<{graph}> cannot be written. Only the graphs of pushed sources can: {graphs}.")
    if request.method == "DELETE":
        if not site.pool.call(push.delete, source):
            raise NotFound(f"Nothing has been pushed to source {source}.")
        return Response(status=204)
    is_new = site.pool.call(push.upload, source, _documents(site), graph, request.method == "PUT")
    return Response(status=201 if is_new else 204)


def _graph() -> str:
    graphs = request.args.getlist("graph") + [bare(FUSED_GRAPH)] * ("default" in request.args)
    if len(graphs) != 1:
        raise BadRequest("Name one graph, with ?graph=IRI, or the fused graph with ?default.")
    return graphs[0]


def _pushed_source(site: Site, graph: str) -> str | None:
    name = f"<{graph}".removeprefix(SOURCE_PREFIX)
    return name if not name.startswith("<") and name in site.pushed_sources() else None


def _documents(site: Site) -> list[tuple[str, bytes]]:
    body = site.body(request)
    if request.mimetype != "multipart/form-data":
        return [(_syntax(request.mimetype), body)]
    files = [file for _, file in request.files.items(multi=True)]
    if not files or request.form:
        raise BadRequest("Each part of the form must be a file, with a file name.")
    return [(_syntax(file.mimetype, file.filename or ""), file.read()) for file in files]


def _syntax(media_type: str, file_name: str = "") -> str:
    if syntax := _BY_EXTENSION.get(PurePath(file_name).suffix.lower()) or _BY_MEDIA_TYPE.get(media_type):
        return syntax
    offered = ", ".join(known.media_types[0] for known in GRAPH_FORMATS)
    raise UnsupportedMediaType(f"The Content-Type is {media_type or 'missing'}, and should be one of {offered}.")
