"""`python -m mvem_dash` is the `mvem-dash` command."""

from mvem_dash.cli import main

if __name__ == "__main__":
    main()
