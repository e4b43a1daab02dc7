"""Files, text, threads, workers and array types. Knows no physics."""
