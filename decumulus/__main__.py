"""The `decumulus` command."""

import os

from worker import ONE_THREAD


def main() -> None:
    os.environ.update(ONE_THREAD)
    from decumulus.commands import decumulus  # Only now may numpy be imported.

    decumulus()


if __name__ == "__main__":
    main()
