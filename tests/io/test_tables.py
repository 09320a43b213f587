import pytest
from hypothesis import given
from hypothesis import strategies as st

from meltpond.errors import InputError
from meltpond.io.tables.csv_files import format_table, read_table


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    delimiter=st.sampled_from(",;\t"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Labels, July\n\n"]),
)
def test_a_table_reads_alike_however_it_was_saved(
    tmp_path_factory, encoding, delimiter, line_end, title
):
    text = title + "Name| GROUP\n|\nscène|vol 1\n".replace("|", delimiter)
    path = tmp_path_factory.mktemp("t") / "manifest.csv"
    path.write_bytes(text.replace("\n", line_end).encode(encoding))
    assert read_table(path, "name") == [{"name": "scène", "group": "vol 1"}]


def test_a_missing_column_is_named(tmp_path):
    (tmp_path / "t.csv").write_text("file,group\na,b\n")
    with pytest.raises(InputError, match="'name'"):
        read_table(tmp_path / "t.csv", "name")


def test_text_that_looks_like_a_formula_stays_text():
    assert format_table(["a", "b", "c"], [["=1+1", -0.5, None]]) == "a,b,c\n'=1+1,-0.5,\n"


@pytest.mark.parametrize(
    "text",
    [
        "Name,,\nname,group,\na,b,\n",
        "sep=;\nName;Group\na;b\n",
        "# name, group [flight]\na, b\n# a comment\n",
        'name, group\n"a", "b"\n\x1a',
        "name   group\na      b\n",
        "name,group\na,b\n\ufeffname,group\n",
    ],
)
def test_titles_comments_and_repeated_headers_are_not_rows(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    (row,) = read_table(tmp_path / "t.csv", "name")
    assert (row["name"], row["group"]) == ("a", "b")


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (b"name,mpf\na,0.1\nb,0,2\n", "line 3 has more cells"),
        (b"name,mpf,MPF\na,0.1,0.2\n", "two columns called 'mpf'"),
        (b'name,mpf\n"a,0.1\nb,0.2\n', "quote"),
        (b"PK\x03\x04", "Save it as CSV"),
    ],
)
def test_a_table_whose_cells_are_in_doubt_is_refused(tmp_path, content, phrase):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=phrase):
        read_table(tmp_path / "t.csv", "name")
