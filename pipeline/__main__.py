"""`python -m pipeline` is the `mosa` command."""

from pipeline.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
