"""The command line. Each command parses, calls and prints, and imports the engine when it runs."""

from ruinlab.cli.app import main
