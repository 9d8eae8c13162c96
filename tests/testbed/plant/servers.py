import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def emulator_process(*flags):
    """`quietheat emulator` on a free loopback port: the process and its URL."""
    command = [sys.executable, "-m", "quietheat", "emulator", "--port", "0", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = process.stderr.readline()
            assert "http://127.0.0.1:" in line, line
            yield process, line.split()[-1]
        finally:
            process.kill()
