"""`python -m cyclewise.service.openapi` prints the schema that `openapi/openapi.json` holds."""

import json

from cyclewise.service.app import describe_app
from cyclewise.service.schema import build_schema


def schema_text() -> str:
    return json.dumps(build_schema(describe_app()), indent=2)


if __name__ == "__main__":
    print(schema_text())
