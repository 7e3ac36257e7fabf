"""Keeps a server from showing the keys that the first release published with the URLs of sources."""

from contextlib import suppress

from nellie.config import load_settings
from nellie.errors import LockedError, ProjectError
from nellie.store.on_disk import LiveStore
from nellie.store.versions import Version
from nellie.workspace.paths import Workspace


def unpublish_keys(workspace: Workspace) -> None:
    """Publish the newest version again if it shows a key. A run that holds the lock does the same itself."""
    try:
        with Version.newest(workspace) as version:
            if not version.state.locations_with_queries():
                return
    except ProjectError:
        return  # Nothing is published, or nothing that anyone can read.
    with suppress(LockedError), workspace.writing("nellie serve"):
        _publish_again(workspace)


def _publish_again(workspace: Workspace) -> None:
    from nellie.steps.publish import publish_without_run
    from nellie.store.transaction import transaction
    from nellie.workspace.cache import Cache

    settings, cache = load_settings(workspace.config), Cache(workspace.cache)
    with transaction(workspace, LiveStore(workspace.folder / settings.store), cache) as store:
        cache.carry_over()
        publish_without_run(workspace, settings, store)
