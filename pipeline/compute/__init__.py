"""The stage that does the work: references, chains and exact analyses, here or on Ray."""
