"""The version, in a module that the procedures and the build can both read."""

__version__ = "0.4.0"
