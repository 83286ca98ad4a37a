"""The version of xacta. The package's metadata and every exported file take it from here."""

__version__ = "0.2.0"
