"""A heat pump's registers over Modbus TCP on loopback, and `quietheat bridge` as a process beside it."""

import shutil
import socketserver
import struct
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

from tests.service.support import clean_environment

READINGS = {1: 2030, 2: -35, 3: 42, 4: 900, 5: 150, 6: 0, 7: 455, 8: 310}
"""Input registers, which `my-unit.toml` reads as 20.3 °C indoors, -3.5 °C outdoors and so on."""
OWNERS = {10: 20, 11: 0, 12: 520, 13: 0, 14: 0}
"""Holding registers as the owner set them: an offset of 2 K, no quiet level, and the tank at 52 °C."""
UNIT_URL, SERVICE_URL = "modbus://heat-pump.invalid:502", "http://quietheat.invalid"
"""What stands in `bridge.toml` until there are ports."""


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        while len(header := self.rfile.read(7)) == 7:
            reply = self._answer(self.rfile.read(int.from_bytes(header[4:6]) - 1))
            self.wfile.write(header[:4] + (len(reply) + 1).to_bytes(2) + header[6:] + reply)

    def _answer(self, request):
        function, address, word = struct.unpack(">BHh", request[:5])
        table = READINGS if function == 4 else self.server.holding
        if function not in (3, 4, 6) or address not in table:
            return bytes([function | 0x80, 2 if function in (3, 4, 6) else 1])
        if function != 6:
            return struct.pack(">BBh", function, 2, table[address])
        table[address] = word
        return request


@contextmanager
def serving_registers(holding):
    """Yields the unit's URL. Writes change `holding`."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler) as server:
        server.holding, server.daemon_threads = holding, True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"modbus://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


@contextmanager
def running_bridge(source, folder, unit_url, service_url, *flags):
    """On a copy of the bridge's files. All that it prints goes to `bridge.log`."""
    shutil.copytree(source, folder, dirs_exist_ok=True)
    config = folder / "bridge.toml"
    config.write_text(config.read_text().replace(UNIT_URL, unit_url).replace(SERVICE_URL, service_url))
    command = [sys.executable, "-m", "quietheat", "bridge", "--config", config, *flags]
    with (folder / "bridge.log").open("wb") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, env=clean_environment())
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition, process, folder):
    for _ in range(1800):
        if condition():
            return
        if process.poll() is not None:
            break
        time.sleep(0.1)
    raise AssertionError((folder / "bridge.log").read_text())
