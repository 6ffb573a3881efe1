"""`python -m tensornorms` is the `tensornorms` command."""

from tensornorms._cli import main

if __name__ == "__main__":
    main()
