"""From other programs' files to the product's own tables."""
