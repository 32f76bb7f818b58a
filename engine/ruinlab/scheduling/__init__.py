"""Recomputing a folder of studies at their own times."""
