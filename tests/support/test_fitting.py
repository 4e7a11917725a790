from hypothesis import given
from hypothesis import strategies as st

from sparsenet.support.fitting import plain_table
from sparsenet.support.text import cell, listed

TABLE = {"pick": [1], "label": ["ash"], "share_of_all": [0.5], "weight": [2.5]}


def test_a_wide_table_gets_a_taller_header_and_then_a_second_block():
    assert plain_table(TABLE, 80) == "pick  label  share of all  weight\n   1  ash          50.00%     2.5"
    assert plain_table(TABLE, 30) == "              share\npick  label  of all  weight\n   1  ash    50.00%     2.5"
    assert plain_table(TABLE, 25).split("\n\n")[1] == "label  weight\nash       2.5"


WORDS = st.text("abc", min_size=1, max_size=12)


@given(st.dictionaries(st.lists(WORDS, min_size=1, max_size=3).map("_".join), WORDS, min_size=1, max_size=20))
def test_a_table_of_short_words_fits_and_loses_nothing(row):
    text = plain_table({name: [value] for name, value in row.items()}, 40)
    assert max(map(len, text.splitlines())) <= 40
    assert {*row.values(), *"_".join(row).split("_")} == set(text.split())


def test_rounding_leaves_no_minus_before_a_zero():
    assert [cell("share_left", -1e-17), cell("gain", -0.0)] == ["0.00%", "0"]


def test_a_list_in_words():
    assert [listed("a"), listed("ab"), listed("abc"), listed("abcd", 2)] == [
        "a",
        "a and b",
        "a, b and c",
        "a, b and 2 more",
    ]
