"""The types of corporate action, with the columns, the ex price and the share ratio of each."""
