"""Never-ending linking for linked data. `__all__` is the whole public surface."""

from nellie.errors import ConfigError, LockedError, NellieError, ProjectError, QueryError, SourceError
from nellie.project import Project
from nellie.reports import Explanation, RunReport, Status

__all__ = [
    "ConfigError",
    "Explanation",
    "LockedError",
    "NellieError",
    "Project",
    "ProjectError",
    "QueryError",
    "RunReport",
    "SourceError",
    "Status",
]
