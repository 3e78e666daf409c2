"""`python -m quickroute` is the `quickroute` command."""

from quickroute.cli.app import main

if __name__ == "__main__":
    main()
