"""The studies that come before a method goes on a robot, one a folder: compare, tune and workspace."""
