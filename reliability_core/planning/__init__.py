"""Works planning: alternatives, their benefits, and the search for the best works."""
