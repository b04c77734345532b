"""`gridrisk import` for distribution networks."""

import typer

app = typer.Typer()
