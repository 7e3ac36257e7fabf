"""What single pages say, as rows. They become triples once the whole wiki is known."""

from typing import NamedTuple

import polars as pl

# `page` is a name from `page_name`. So is the `value` of these kinds:
SYNONYM_OF, PART_OF, IN_CATEGORY, NAMESAKE_OF, LINKS_TO, RELATION = range(6)
# The `value` of these is a term:
ABSTRACT, EXTERNAL_LINK, VALUE = range(6, 9)
# The `value` of INFOBOX is the name of a class. EXISTS has none, nor has SKIPPED, for a page that is no entity.
INFOBOX, EXISTS, SKIPPED = range(9, 12)

ROWS = pl.Schema(
    {
        "page": pl.String(),
        "timestamp": pl.String(),
        "kind": pl.Int8(),
        "field": pl.String(),
        "value": pl.String(),
        "unit": pl.String(),
    }
)


class Fact(NamedTuple):
    kind: int
    field: str = ""
    value: str = ""
    unit: str = ""
