"""Starts Home Assistant's core, under its own Python, with only what FOLDER/configuration.yaml names.

    python home_assistant_core.py FOLDER BROKER_PORT

`hass` itself would add the frontend, analytics and network discovery. An access token appears as FOLDER/token.
"""

import asyncio
import logging
import sys
from datetime import timedelta
from importlib import import_module
from pathlib import Path

from aiohttp import ThreadedResolver
from homeassistant import auth, bootstrap, config, config_entries, core, core_config, loader, setup


def keep_to_loopback():
    """Left alone, it looks for a route outward, resolves names by mDNS, and listens everywhere if its port is taken."""
    http = import_module("homeassistant.components.http")
    make_server = http.make_server

    def on_loopback(hass, conf, *others):
        assert conf.get("server_host") == ["127.0.0.1"], "the port is taken"
        return make_server(hass, conf, *others)

    async def source_ip(*_):
        return "127.0.0.1"

    http.make_server, http.async_get_source_ip = on_loopback, source_ip
    import_module("homeassistant.helpers.aiohttp_client")._async_make_resolver = lambda _: ThreadedResolver()


async def main(folder, broker_port):
    keep_to_loopback()
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    settings = await config.async_hass_config_yaml(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, settings)
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    await core_config.async_process_ha_core_config(hass, settings["homeassistant"])
    for domain in [*settings, "mqtt"]:
        assert await setup.async_setup_component(hass, domain, settings), domain
    broker = config_entries.ConfigEntry(
        domain="mqtt",
        title="broker",
        data={"broker": "127.0.0.1", "port": int(broker_port), "protocol": "5"},
        version=2,
        minor_version=1,
        source="user",
        options={},
        unique_id=None,
        discovery_keys={},
        subentries_data=None,
    )
    await hass.config_entries.async_add(broker)
    await hass.async_start()
    # It would take the port from YAML for a trial, and restart after five minutes.
    (
        await import_module("homeassistant.components.http.config").async_get_and_load_store(hass)
    ).async_cancel_revert()

    user = await hass.auth.async_create_user("test", group_ids=["system-admin"])
    refresh = await hass.auth.async_create_refresh_token(
        user,
        client_name="test",
        token_type="long_lived_access_token",
        access_token_expiration=timedelta(days=1),
    )
    Path(folder, "token.new").write_text(hass.auth.async_create_access_token(refresh))
    Path(folder, "token.new").rename(Path(folder, "token"))
    await asyncio.Event().wait()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING)
    asyncio.run(main(*sys.argv[1:]))
