"""The WSGI entry. It serves the project in the folder that NELLIE_PROJECT names, or in the current one."""

import os
from pathlib import Path

from nellie.web.app import create_app

app = create_app(Path(os.environ.get("NELLIE_PROJECT", ".")))
