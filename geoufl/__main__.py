"""`python -m geoufl` is the `geoufl` command."""

from geoufl.cli import main

if __name__ == "__main__":
    main()
