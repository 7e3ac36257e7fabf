"""Takes the queries of sources' URLs, which may hold keys, out of what the first release stored."""

import json
import re
from pathlib import Path

from nellie.store.state import State
from nellie.system.atomic_files import write_text
from nellie.system.urls import shown
from nellie.workspace.paths import Workspace


def hide_queries(workspace: Workspace, state: State) -> bool:
    """Cut the query from each source's URL, in the state and in the messages of earlier runs. False if none had one."""
    if not state.locations_with_queries():
        return False
    urls = "|".join(re.escape(json.dumps(shown(url))[1:-1]) for url in state.locations_with_queries())
    with workspace.editing():
        for path in filter(Path.exists, [workspace.health, workspace.last_run, *workspace.history.glob("*.json")]):
            text, count = re.subn(rf'({urls})[?#](?:[^\s"\\]|\\.)*', r"\1", path.read_text(encoding="utf-8"))
            if count:
                write_text(path, text)
    for held in state.sources.values():
        held.location = shown(held.location)
    return True
