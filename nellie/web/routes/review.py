"""The review page, and the decisions that a person takes there or on an entity's page."""

from flask import Blueprint, redirect, render_template, request, url_for
from werkzeug.exceptions import BadRequest
from werkzeug.wrappers import Response

from nellie.operations import decide
from nellie.operations.browse.review import review
from nellie.schedule.requests import request_run
from nellie.web.site import current_site

routes = Blueprint("review", __name__)


@routes.get("/review")
def show() -> str:
    site, asked = current_site(), request.args
    wanted = (asked["left"], asked["right"]) if "left" in asked and "right" in asked else None
    return render_template("review.html", review=site.pool.call(review, asked.get("at", 0, int), wanted))


@routes.post("/review")
def settle() -> Response:
    """With `entity` in the form, it leads back to that entity's page."""
    site = current_site()
    site.access.require_decider(request)
    site.body(request)
    verdict, left, right, entity = (request.form.get(name, "") for name in ("verdict", "left", "right", "entity"))
    match verdict:
        case "accept":
            decide.accept(site.workspace, left, right)
        case "reject":
            decide.reject(site.workspace, left, right)
        case "split":
            decide.split_off(site.workspace, left)
        case "undo":
            decide.undo_several(site.workspace, left, request.form.getlist("right") or [right])
        case _:
            raise BadRequest("The verdict is one of accept, reject, split, undo.")
    request_run(site.workspace)
    if entity:
        return redirect(url_for("pages.entity", iri=entity), 303)
    again = {"left": left, "right": right} if verdict == "undo" else {}
    return redirect(url_for(".show", at=request.form.get("at", 0, int), **again), 303)  # type: ignore[arg-type]
