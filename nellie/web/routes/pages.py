"""The pages that only show things, and signing in."""

import json
import re
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, current_app, make_response, redirect, render_template, request, url_for
from werkzeug.wrappers import Response as AnyResponse

from nellie.operations.browse.entity import entity_triples, entity_view
from nellie.operations.browse.example_queries import examples
from nellie.operations.browse.search import search as search_things
from nellie.operations.read.status import project_status
from nellie.store.history import read_history
from nellie.store.versions import published_versions
from nellie.web.access import COOKIE, require_own_site
from nellie.web.routes.drawings import draw_cluster, draw_sources
from nellie.web.routes.negotiation import prefers_page, wish_of
from nellie.web.site import current_site
from nellie.web.workers.answers import answer_triples
from nellie.web.workers.streaming import relay

routes = Blueprint("pages", __name__)

_RUNS_SHOWN = 8
_RESULTS_ON_A_PAGE = 25
_SECONDS_FOR_THE_REPORT = 3


@routes.app_context_processor
def _on_every_page() -> dict[str, Any]:
    site = current_site()
    may_read = site.access.may_read(request)
    return {
        "project": site.workspace.folder.name if may_read else "",
        "source_names": site.source_names() if may_read else [],
        "has_tokens": bool(site.access.read_token or site.access.write_token),
        "signed_in": COOKIE in request.cookies and site.access.knows(request),
    }


@routes.get("/")
def overview() -> str:
    site = current_site()
    status = project_status(site.workspace)
    report = None
    if status.versions:
        # A search often comes next, and finds its index under way.
        site.names.newest(0)
        file = site.report.newest(_SECONDS_FOR_THE_REPORT)
        report = json.loads(file.read_bytes()) if file else None
    return render_template(
        "overview.html",
        status=status,
        drawing=draw_sources(status, report["asserted"] if report else []),
        runs=read_history(site.workspace)[:_RUNS_SHOWN],
        report=report,
        report_failed=site.report.failed,
    )


@routes.get("/query")
def query() -> str:
    site = current_site()
    return render_template(
        "query.html",
        examples=site.pool.call(examples) if published_versions(site.workspace) else [],
        has_yasgui=Path(current_app.static_folder or "", "yasgui", "yasgui.min.js").exists(),
    )


@routes.get("/search")
def search() -> str:
    site, text = current_site(), request.args.get("q", "").strip()
    page = min(max(request.args.get("page", 1, int), 1), 1000)
    skip = (page - 1) * _RESULTS_ON_A_PAGE
    found = site.pool.call(search_things, site.name_index(), text, skip, _RESULTS_ON_A_PAGE + 1) if text else []
    has_more = len(found) > _RESULTS_ON_A_PAGE
    return render_template("search.html", text=text, found=found[:_RESULTS_ON_A_PAGE], page=page, has_more=has_more)


@routes.get("/entity")
def entity() -> Response:
    site, iri = current_site(), request.args.get("iri", "")
    if not prefers_page(request):
        wish = wish_of(request.environ, request.args.to_dict(flat=False))
        return relay(site.pool.start(answer_triples, wish, entity_triples, iri)).response()
    view = site.pool.call(entity_view, iri)
    response = make_response(render_template("entity.html", view=view, drawing=draw_cluster(view.entity)))
    response.vary.add("Accept")
    return response


@routes.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> AnyResponse:
    site = current_site()
    if request.method != "POST":
        return make_response(render_template("sign_in.html", refused=False))
    require_own_site(request, unless_silent=True)
    site.body(request)
    wanted = request.args.get("next", "")
    is_ours = re.fullmatch(r"/\w[ -~]*", wanted)
    response = redirect(request.script_root + wanted if is_ours else url_for(".overview"), 303)
    if site.access.sign_in(request, response, request.form.get("token", "").strip()):
        return response
    return make_response(render_template("sign_in.html", refused=True), 403)


@routes.post("/sign-out")
def sign_out() -> AnyResponse:
    require_own_site(request, unless_silent=True)
    response = redirect(url_for(".overview"), 303)
    response.delete_cookie(COOKIE, request.script_root or "/")
    return response
