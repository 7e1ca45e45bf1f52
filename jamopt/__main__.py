"""The entry point of `jamopt` and of `python -m jamopt`."""

import gc

from jamopt.cli import main


def run() -> None:
    # What the imports made lives to the end, and searching it for garbage costs a tenth of a solve.
    gc.freeze()
    main(prog_name="jamopt")


if __name__ == "__main__":
    run()
