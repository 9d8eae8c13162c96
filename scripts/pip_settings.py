"""Turns `pip config list`, on standard input, into a folder that a build mounts at /build-settings.

Only the way to the index carries over. Local wheels and constraints are not there in a container.
"""

import ast
import os
import shutil
import sys
from pathlib import Path

CARRIED = ("index-url", "extra-index-url", "trusted-host", "proxy", "timeout", "default-timeout", "cert")
SECTIONS = ("global", "install", ":env:")  # later ones win


def main(folder: Path) -> None:
    listed = dict(line.split("=", 1) for line in sys.stdin if "=" in line)
    settings = {}
    for section in SECTIONS:
        for name in CARRIED:
            if value := listed.get(f"{section}.{name}"):
                settings[name] = ast.literal_eval(value)
    certificates = settings.pop("cert", None) or os.environ.get("SSL_CERT_FILE")
    lines = ["[global]"]
    for name, value in settings.items():
        if remote := [word for word in value.split() if not word.startswith(("file:", "/"))]:
            lines.append(f"{name} = {' '.join(remote)}")
    if certificates and Path(certificates).is_file():
        shutil.copyfile(certificates, folder / "certificates.pem")
        lines.append("cert = /build-settings/certificates.pem")
    (folder / "pip.conf").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
