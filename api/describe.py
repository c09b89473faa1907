"""`python -m api.describe FILE` writes the OpenAPI document."""

import json
import sys
from pathlib import Path

from api.app import with_routes

if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(with_routes().openapi(), indent=1) + "\n")
