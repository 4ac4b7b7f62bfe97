"""`python -m rolandic.app` is the `rolandic` command."""

from rolandic.app.cli.main import main

if __name__ == "__main__":
    main()
