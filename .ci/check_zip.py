"""Scans the newest zip in a folder as the plugin repository does, where any finding blocks an upload."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

TOOLS = Path(sys.executable).parent


def main() -> int:
    path = max(Path(sys.argv[1]).glob("*.zip"), key=lambda file: file.stat().st_mtime)
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(path) as archive:
        archive.extractall(folder)
        failed = subprocess.run([TOOLS / "bandit", "-q", "-r", "--ignore-nosec", "."], cwd=folder).returncode
        # E203 and W503 are flake8's quarrel with every formatter; the QGS rules have a check of their own.
        style = ["--isolated", "--max-line-length=120", "--select=E,F,W", "--extend-ignore=E203,E704,W503"]
        failed |= subprocess.run([TOOLS / "flake8", *style, "."], cwd=folder).returncode
        # This one exits with 0 whatever it finds.
        scan = subprocess.check_output(
            [TOOLS / "detect-secrets", "scan", "--all-files", "--no-verify", "."], cwd=folder
        )
    secrets = json.loads(scan)["results"]
    print(secrets or f"{path.name}: {'has findings' if failed else 'clean under bandit, flake8 and detect-secrets'}")
    return int(bool(failed or secrets))


if __name__ == "__main__":
    sys.exit(main())
