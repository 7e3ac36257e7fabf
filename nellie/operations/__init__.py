"""What a project can do, one operation a module. The API, the command line and the server call these."""
