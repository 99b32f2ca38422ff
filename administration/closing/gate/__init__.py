"""The gate: the checks that every live level passes, whoever or whatever asks for it."""
