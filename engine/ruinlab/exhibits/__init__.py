"""A result as tables, sentences and JSON: written once, rendered by each front end."""
