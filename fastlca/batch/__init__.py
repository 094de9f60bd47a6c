"""Unattended runs: checkpoints, shards and Dask."""
