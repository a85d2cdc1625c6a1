"""One file for each algorithm. The provider loads every `Algorithm` that is defined here."""
