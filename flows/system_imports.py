"""`gridrisk import` for bulk systems."""

import typer

app = typer.Typer()
