"""``python -m quietheat`` is the ``quietheat`` command."""

from quietheat.cli.main import main

if __name__ == "__main__":
    main()
