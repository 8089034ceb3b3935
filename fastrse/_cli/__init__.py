"""The `fastrse` command."""
