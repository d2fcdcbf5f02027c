"""The typer application: parse, call the library, print."""
