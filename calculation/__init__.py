"""Index calculation as pure functions: no database, clock or network."""

from calculation import moved_names

moved_names.install()
