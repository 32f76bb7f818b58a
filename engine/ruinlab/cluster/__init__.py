"""Work on a Dask cluster: the only package that knows Dask."""
