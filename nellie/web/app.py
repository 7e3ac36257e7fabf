"""The Flask application."""

import io
from pathlib import Path

from flask import Flask, Response, request

from nellie.errors import NellieError, QueryError
from nellie.operations.query import answering
from nellie.store.results import formats_for, write_result
from nellie.workspace import Workspace


def create_app(folder: Path) -> Flask:
    workspace = Workspace.open(folder)
    app = Flask(__name__)

    @app.route("/sparql", methods=["GET", "POST"])
    def sparql() -> Response:
        direct = request.mimetype == "application/sparql-query"
        output = io.BytesIO()
        try:
            with answering(workspace, request.get_data(as_text=True) if direct else request.values["query"]) as result:
                offers = {media: known for known in formats_for(result) for media in known.media_types}
                chosen = offers[request.accept_mimetypes.best_match(offers) or next(iter(offers))]
                write_result(result, output, chosen)
        except NellieError as error:
            return Response(f"{error}\n", 400 if isinstance(error, QueryError) else 503, mimetype="text/plain")
        return Response(output.getvalue(), mimetype=chosen.media_types[0])

    return app
