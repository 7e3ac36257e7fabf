from datetime import date

import numpy as np
import polars as pl
import pytest

from nellie.similarity.values import dates, kilometres, places, puts_month_first, quantities


def test_quantities_are_read_in_base_units():
    written = ["12", "$1,499.00", "1.5 km", "2 lbs", "3,5", "9.99 GBP", "90 minutes", "2 sq mi"]
    expected = [12, 1499, 1500, 0.90718474, 3.5, 9.99, 5400, 5179976.22]
    assert quantities(pl.Series(written))["base"].to_list() == pytest.approx(expected)


def test_other_text_is_no_quantity():
    assert quantities(pl.Series(["12 Monkeys", "nan", "inf", "", "1e999"]))["base"].is_null().all()


def test_dates_in_any_common_form():
    written = ["2020-04-03", "2020-04-03T10:00:00Z", "3 April 2020", "Apr. 3rd, 2020", "03.04.2020", "2020-13-45", "x"]
    assert dates(pl.Series(written)).to_list() == [date(2020, 4, 3)] * 5 + [None, None]


def test_a_column_shows_whether_the_month_comes_first():
    column = pl.Series(["03/04/2020", "12/25/2020"])
    assert not puts_month_first(column.head(1))
    assert dates(column, puts_month_first(column)).to_list() == [date(2020, 3, 4), date(2020, 12, 25)]


def test_places_from_pairs_and_wkt():
    written = [
        "48 2",
        "POINT(2 48)",
        "<http://www.opengis.net/def/crs/EPSG/0/4326> Point(48 2)",
        "POLYGON((1 47, 3 47, 3 49, 1 49, 1 47))",
        "POINT(oops)",
        "POINT(500000 4000000)",
    ]
    assert places(pl.Series(written)).rows() == [(48, 2)] * 4 + [(None, None)] * 2


def test_a_quarter_of_the_equator():
    assert kilometres(np.array([[0.0, 135.0]]), np.array([[0.0, -135.0]]))[0] == pytest.approx(10007.5, abs=1)
