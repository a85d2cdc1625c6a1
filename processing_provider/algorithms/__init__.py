"""One thin file for each algorithm. `provider.ALGORITHMS` lists them."""
