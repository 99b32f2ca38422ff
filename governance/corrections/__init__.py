"""When the inputs of a published level change."""
