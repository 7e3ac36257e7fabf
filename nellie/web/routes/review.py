"""The review page, on which a person accepts and rejects doubtful pairs."""

from flask import Blueprint, redirect, render_template, request, url_for
from werkzeug.exceptions import BadRequest
from werkzeug.wrappers import Response

from nellie.operations import decide
from nellie.operations.browse.review import review
from nellie.schedule.requests import request_run
from nellie.web.site import current_site

routes = Blueprint("review", __name__)

_VERDICTS = {"accept": decide.accept, "reject": decide.reject, "undo": decide.undo}


@routes.get("/review")
def show() -> str:
    site, asked = current_site(), request.args
    wanted = (asked["left"], asked["right"]) if "left" in asked and "right" in asked else None
    return render_template(
        "review.html",
        review=site.pool.call(review, asked.get("at", 0, int), wanted),
        writing_is_on=bool(site.access.write_token),
        may_write=site.access.may_write(request),
    )


@routes.post("/review")
def settle() -> Response:
    site = current_site()
    site.access.require_writer(request)
    site.body(request)
    verdict, left, right = (request.form.get(name, "") for name in ("verdict", "left", "right"))
    if verdict not in _VERDICTS:
        raise BadRequest(f"The verdict is one of {', '.join(_VERDICTS)}.")
    _VERDICTS[verdict](site.workspace, left, right)
    request_run(site.workspace)
    again = {"left": left, "right": right} if verdict == "undo" else {}
    return redirect(url_for(".show", at=request.form.get("at", 0, int), **again), 303)  # type: ignore[arg-type]
