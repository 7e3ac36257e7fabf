"""The language of link specifications: parser and executor."""
