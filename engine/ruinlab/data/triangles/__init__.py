"""Development triangles: `wide` and `long` find the cells, `reading` says what they mean."""
