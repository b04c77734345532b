"""Tables and study files, read as people save them."""
