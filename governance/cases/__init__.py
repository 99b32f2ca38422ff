"""A matter that stays open until it is decided, and the steps that people take on it."""
