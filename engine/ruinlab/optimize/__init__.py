"""The best programme, gross against net, and growth. Each is handed a parallel map."""
