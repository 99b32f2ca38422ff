"""Speed, always as a ratio of two medians measured side by side in one run."""
