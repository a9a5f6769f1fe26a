"""The commands `init` and `examples` write files to start from."""
