"""The pages that say how far to trust the links: the estimate and the model, and the clusters most in doubt."""

from flask import Blueprint, render_template, request
from werkzeug.exceptions import ServiceUnavailable

from nellie.operations.browse.clusters import suspects
from nellie.operations.read.status import project_status
from nellie.operations.review.spot_check import measure_spot_check
from nellie.web.site import current_site

routes = Blueprint("quality", __name__)

_CLUSTERS_ON_A_PAGE = 25


@routes.get("/quality")
def show() -> str:
    workspace = current_site().workspace
    return render_template("quality.html", last=project_status(workspace).last_run, check=measure_spot_check(workspace))


@routes.get("/clusters")
def clusters() -> str:
    site, page = current_site(), min(max(request.args.get("page", 1, int), 1), 10**9)
    if not (path := site.clusters.newest(site.settings.timeout)):
        state = (
            "could not be made; see the server's log" if site.clusters.failed else "is being made. Try again shortly"
        )
        raise ServiceUnavailable(f"The list of clusters {state}.", retry_after=5)
    skip = (page - 1) * _CLUSTERS_ON_A_PAGE
    found, total = site.pool.call(suspects, path, skip, _CLUSTERS_ON_A_PAGE)
    return render_template("clusters.html", found=found, total=total, page=page, skip=skip, version=int(path.stem))
