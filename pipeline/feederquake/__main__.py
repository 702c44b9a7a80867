"""`python -m feederquake`."""

from feederquake.cli import main

if __name__ == "__main__":
    main()
