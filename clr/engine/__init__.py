"""Tables beyond memory. Ibis runs the queries, on DuckDB, Spark or a database of the user's."""

import sys


def is_engine_table(value: object) -> bool:
    """Return whether a value is an Ibis table. It is so only if Ibis is imported already."""
    ibis = sys.modules.get("ibis")
    return ibis is not None and isinstance(value, ibis.Table)
