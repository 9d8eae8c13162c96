import tomllib

from quietheat.files import read_text


def test_a_no_break_space_is_a_space_except_within_quotes(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text("# it's copied\nzone =\xa0\"a\xa0\\\"b\"\n\u202fname\xa0= 'c\xa0d'\n", encoding="utf-8")
    assert tomllib.loads(read_text(path, 1000)) == {"zone": 'a\xa0"b', "name": "c\xa0d"}
