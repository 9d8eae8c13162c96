import pytest

from quietheat.errors import InputError
from quietheat.service.settings import ServiceSettings
from quietheat.service.sites.default_site import DefaultSite
from quietheat.service.sites.site_file import load_site_file
from quietheat.typed_toml import read_toml
from tests.service.support import MODEL, write_site


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_site_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = write_site(tmp_path)
    clean, _ = load_site_file(path)
    path.write_text("# 20 °C\n" + path.read_text(), encoding=encoding, newline="\r\n")
    assert load_site_file(path)[0] == clean


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"heat_pump": {"sound_dba": None}}, "site.toml: heat_pump.sound_dba: required$"),
        ({"heat_pump": {"min_modulation": 2}}, "heat_pump.min_modulation: "),
        ({"heat_pump": {"power_kw": None}}, "site.toml: .*power_kw"),
        ({"heat_pump": {"sound_dba": [[0, 30], [1, "loud"]]}}, r"heat_pump.sound_dba\[1\]\[1\]: "),
        ({"comfort": {"min_c": 68}}, "comfort.min_c: [^;]*$"),
        ({"comfort": {"minimum": 20}}, "comfort.minimum: unknown key"),
        ({"command": {"quiet_levels": [0.4, 1]}}, "command.quiet_levels: each level"),
        ({"command": {"lever": "quiet_level"}}, "command: .*quiet_levels"),
        ({"format_version": 2}, "format_version"),
        ({"noise": {"level": "Quiet"}}, "noise.level: [^;]*$"),
        ({"timezone": "Brussels"}, "timezone"),
        ({"model": MODEL | {"a": [1.01]}}, "model: .*unstable"),
        ({"model": {"kind": "arx"}}, "model.json: format_version"),
    ],
)
def test_a_bad_site_file_names_the_field(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        DefaultSite.read(write_site(tmp_path, **changes))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ('a\u00a0=\u202f"b"\u2003', "b"),
        ("\u200ba = 1\ufeff\u200e\x1a", 1),
        ("a = \u201cEurope/Berlin\u201d  # the \u201czone\u201d", "Europe/Berlin"),
        ("a = [\u201esat\u201c, \u00absun\u00bb, \u2018mon\u2019]", ["sat", "sun", "mon"]),
        ('a = [\u201cb", "c\u201d]', ["b", "c"]),
        ("a = \u201cAnne\u2019s #2\u201d", "Anne\u2019s #2"),
        ("a = [\u22123.7, \u20131]", [-3.7, -1]),
        ("a\u3000\uff1d\uff3b\uff11\uff0c2\uff3d", [1, 2]),
        ("a = [True, FALSE]\u2028b = 1", [True, False]),
        ('a =\u00a0"True \u201cx\u201d\u00a0\u2212 \\" \u2013"', 'True \u201cx\u201d\u00a0\u2212 " \u2013'),
        ('a =\u00a0"""\n\u201cx\u201d\n\u2212"""', "\u201cx\u201d\n\u2212"),
        ("```toml\na = 1\n```\n", 1),
    ],
    ids=range(12),
)
def test_typographic_marks_read_as_the_plain_ones_but_text_stays_as_written(typed, meant):
    assert read_toml(typed)["a"] == meant


def test_a_site_file_with_a_no_break_space(tmp_path):
    path = write_site(tmp_path, timezone="Europe/Berlin")
    before, after = path.read_text().split("timezone = ")
    path.write_text(f"{before}timezone\u00a0= {after}", encoding="utf-8")
    assert load_site_file(path)[0].timezone == "Europe/Berlin"


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("min_c = 20,5", "decimal point"),
        ("min_c = 20.5 °C", "no unit"),
        ("per_kwh = .3", "0 before"),
        ("token = s3cr3t", "between quotes"),
        ("night = 22:00-07:00", "between quotes"),
        ("learn = yes", "true or false"),
        ('model = "C:\\Users\\me\\model.json"', "write / for each"),
        ("min_c: 20", "key = value"),
        ("; a note", "begins with #"),
        ("a = 2", "only once"),
        ("{\\rtf1\\ansi", "plain text"),
    ],
)
def test_what_cannot_be_read_names_its_line_and_cure_and_quotes_nothing(line, cure):
    with pytest.raises(ValueError, match=f"line 2.*{cure}") as caught:
        read_toml(f"a = 1\n{line}\n")
    assert "s3cr3t" not in str(caught.value)


def test_broken_toml_names_the_line(tmp_path):
    (tmp_path / "site.toml").write_text('model = "m.json"\ntimezone = Europe\n')
    with pytest.raises(InputError, match="line 2"):
        load_site_file(tmp_path / "site.toml")


def test_a_flag_outranks_its_variable_and_a_kubernetes_link_is_no_port(monkeypatch):
    for name, value in {
        "WORKERS": "3",
        "HISTORY_DAYS": "9",
        "PORT": "tcp://10.0.0.1:80",
        "CONFIG": "",
    }.items():
        monkeypatch.setenv(f"QUIETHEAT_{name}", value)
    settings = ServiceSettings.from_flags(workers=5, history_days=None)
    assert (settings.workers, settings.history_days, settings.port, settings.config) == (5, 9, 8000, None)
