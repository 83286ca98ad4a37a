"""`python -m xacta` is the `xacta` command."""

from xacta.cli import main

if __name__ == "__main__":
    main()
