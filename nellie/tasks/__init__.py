"""Divides heavy work among the cores of this machine or the workers of a Dask cluster."""
