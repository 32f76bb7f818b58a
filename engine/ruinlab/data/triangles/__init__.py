"""Triangles: `wide`, `long` and `payments` find the cells, and `reading` says what they mean."""
