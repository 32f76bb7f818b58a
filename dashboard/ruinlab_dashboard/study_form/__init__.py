"""The study as a form. Its fields come from the schema, and it edits the session's draft."""
