"""The SPARQL 1.1 Protocol, at /sparql."""

from urllib.parse import parse_qsl

from flask import Blueprint, Response, redirect, request, url_for
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import BadRequest, UnsupportedMediaType
from werkzeug.wrappers import Response as AnyResponse

from nellie.operations.describe_service import describe_dataset, describe_service
from nellie.operations.push import apply_update
from nellie.store.evaluation import Query
from nellie.store.updates import Update
from nellie.web.answers import answer_query, answer_triples
from nellie.web.negotiation import prefers_page, wish_of
from nellie.web.site import Site, current_site
from nellie.web.streaming import relay

routes = Blueprint("endpoint", __name__)

_FORM = "application/x-www-form-urlencoded"
_DIRECT = {"application/sparql-query": "query", "application/sparql-update": "update"}
_SWITCH = {"true": True, "false": False}


@routes.route("/sparql", methods=["GET", "POST"], strict_slashes=False)
def sparql() -> AnyResponse:
    site = current_site()
    parameters = _parameters(site)
    queries, updates = parameters.getlist("query"), parameters.getlist("update")
    if len(queries) + len(updates) > 1:
        raise BadRequest("The request has more than one query or update. Send each in a request of its own.")
    if queries:
        return _query(site, queries[0], parameters)
    if updates:
        return _update(site, updates[0], parameters)
    if request.method == "POST":
        raise BadRequest("The request has neither a `query` nor an `update` parameter.")
    if "text/html" in request.headers.get("Accept", "") and prefers_page(request):
        return redirect(url_for("pages.query"), 303)
    writable = bool(site.access.write_token and site.pushed_sources())
    about = request.root_url, writable, bool(site.settings.service_hosts)
    return relay(site.pool.start(answer_triples, wish_of(request, parameters), describe_service, *about))


@routes.get("/.well-known/void")
def void() -> Response:
    wish = wish_of(request, request.args)
    return relay(current_site().pool.start(answer_triples, wish, describe_dataset, request.root_url))


def _query(site: Site, text: str, parameters: "MultiDict[str, str]") -> Response:
    aliases = _SWITCH.get(parameters.get("aliases", "true"))
    if aliases is None:
        raise BadRequest("The parameter `aliases` is true or false.")
    # Forms send an empty field for a graph that was not filled in.
    default, named = ([*filter(None, parameters.getlist(f"{kind}-graph-uri"))] for kind in ("default", "named"))
    query = Query(text, default, named, aliases, _base())
    return relay(site.pool.start(answer_query, query, wish_of(request, parameters)))


def _update(site: Site, text: str, parameters: "MultiDict[str, str]") -> Response:
    if request.method != "POST":
        raise BadRequest("An update must be sent by POST.")
    site.access.require_writer(request)
    update = Update(text, parameters.getlist("using-graph-uri"), parameters.getlist("using-named-graph-uri"), _base())
    site.pool.call(apply_update, site.pushed_sources(), update)
    return Response(status=204)


def _base() -> str:
    return f"{request.scheme}://{request.host or 'localhost'}{request.script_root}/sparql"


def _parameters(site: Site) -> "MultiDict[str, str]":
    """Decoded strictly: a query in another encoding would otherwise quietly match nothing."""
    try:
        pairs = _pairs(request.query_string)
        if request.method == "POST":
            if request.mimetype != _FORM and request.mimetype not in _DIRECT:
                raise UnsupportedMediaType(f"The Content-Type of a POST is one of {', '.join([_FORM, *_DIRECT])}.")
            if request.mimetype_params.get("charset", "utf-8").lower() not in {"utf-8", "utf8", "us-ascii"}:
                raise UnsupportedMediaType("The request declares another encoding than UTF-8. Send it as UTF-8.")
            body = site.body(request)
            pairs += (
                _pairs(body) if request.mimetype == _FORM else [(_DIRECT[request.mimetype], body.decode("utf-8-sig"))]
            )
    except UnicodeDecodeError:
        raise BadRequest("The request is not UTF-8 text. Send it as UTF-8.") from None
    return MultiDict(pairs)


def _pairs(encoded: bytes) -> list[tuple[str, str]]:
    return parse_qsl(encoded.decode(), keep_blank_values=True, errors="strict")
