"""``python -m checker INSTANCE CERTIFICATE``: exits with 0 if it proves something, 1 if not, 2 if damaged."""

import json
import sys

from .reading import Damaged, load
from .verdicts import verdict


def main(paths: list[str]) -> int:
    try:
        if len(paths) != 2:
            raise Damaged("give two JSON files: python -m checker INSTANCE CERTIFICATE")
        found = verdict(*map(load, paths))
    except Damaged as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    print(json.dumps(found, indent=1))
    return 0 if found["valid"] else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
