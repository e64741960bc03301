"""`python -m warmasv` is the `warmasv` command."""

from warmasv.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
