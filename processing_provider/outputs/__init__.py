"""Writing results so that a failed run harms no file, and a finished one opens styled."""
