"""Creates, restores and configures a project."""
