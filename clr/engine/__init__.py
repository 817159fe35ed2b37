"""Tables beyond memory. Ibis runs the queries, on DuckDB, Spark or a database of the user's."""

import sys


def is_engine_table(value: object) -> bool:
    """Without importing Ibis: whoever has such a table has done that."""
    ibis = sys.modules.get("ibis")
    return ibis is not None and isinstance(value, ibis.Table)
