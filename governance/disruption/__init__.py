"""A halted stock or a closed market, and what is done about it."""
