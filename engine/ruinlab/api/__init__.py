"""The public functions, one module for each. The command line calls the same."""
