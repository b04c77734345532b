"""One flow per kind of study, and the command line."""
