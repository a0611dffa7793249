"""`python -m aureole`."""

from aureole.cli.main import main

if __name__ == "__main__":
    main()
