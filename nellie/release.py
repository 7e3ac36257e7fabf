"""The version of NELLIE itself."""

VERSION = "0.1.0"
