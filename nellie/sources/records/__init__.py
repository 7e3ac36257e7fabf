"""Reads tables whose columns have types: JSON records, Parquet, SQLite and PostgreSQL."""
