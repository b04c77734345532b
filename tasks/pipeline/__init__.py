"""The steps of a pipeline of imports and studies."""
