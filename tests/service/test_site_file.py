import pytest

from quietheat.errors import InputError
from quietheat.service.settings import ServiceSettings
from quietheat.service.sites.default_site import DefaultSite
from quietheat.service.sites.site_file import load_site_file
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
        ({"timezone": "Brussels"}, "timezone"),
        ({"model": MODEL | {"a": [1.01]}}, "model: .*unstable"),
        ({"model": {"kind": "arx"}}, "model.json: format_version"),
    ],
)
def test_a_bad_site_file_names_the_field(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        DefaultSite.read(write_site(tmp_path, **changes))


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
