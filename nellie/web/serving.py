"""Runs the application on Granian."""

import sys
from functools import partial

from granian import Granian
from granian.constants import Interfaces

from nellie.web.app import create_app
from nellie.workspace import Workspace


def serve(workspace: Workspace, host: str, port: int) -> None:
    server = Granian("nellie", host, port, interface=Interfaces.WSGI, blocking_threads=8, log_enabled=False)
    print(f"Serving http://{host}:{port}/sparql", file=sys.stderr)
    server.serve(target_loader=partial(create_app, workspace.folder), wrap_loader=False)
