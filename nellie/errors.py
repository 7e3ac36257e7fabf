"""The one exception family. A message names the cause, the place and the remedy."""


class NellieError(Exception):
    """Something that the user can put right."""


class ConfigError(NellieError):
    """A setting, in nellie.toml or passed to a call, is wrong."""


class ProjectError(NellieError):
    """The project folder or its store cannot be used as asked."""


class LockedError(ProjectError):
    """Another process is writing to the project."""


class SourceError(NellieError):
    """A source cannot be fetched or read."""


class QueryError(NellieError):
    """A query is malformed, refused or failed."""
