"""The entry point of the `frpot` program."""

import gc

from frpot_cli import cli


def main() -> None:
    # The libraries make millions of lasting objects. Searching them for garbage, while they load
    # and again at exit, takes a quarter of a short command's time.
    gc.set_threshold(100_000)
    try:
        cli.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
