"""The commands that draw. They join the command line through entry points."""
