"""Builds the plugin's zip: the same bytes every time for the same sources."""

from __future__ import annotations

import argparse
import re
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PATTERNS = ("__init__.py", "plugin.py", "metadata.txt", "LICENSE", "core/**/*.py", "ui/**/*.py", "ui/**/*.svg")
MANUAL = ("README.md", "help/*.md", "help/images/*.png")
CONTACTS = ("email", "homepage", "repository", "tracker")


def with_contacts(metadata: str, contacts: dict[str, str]) -> str:
    lines = []
    for line in metadata.splitlines():
        key = line.partition("=")[0]
        # The file is read with interpolation on, so a percent sign is doubled.
        lines.append(f"{key}={contacts[key].replace('%', '%%')}" if contacts.get(key) else line)
    return "\n".join(lines) + "\n"


def build(folder: Path, contacts: dict[str, str]) -> Path:
    metadata = with_contacts((ROOT / "metadata.txt").read_text(encoding="utf-8"), contacts)
    (version,) = re.findall(r"^version=(.+)$", metadata, re.MULTILINE)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"datumgrids-{version}.zip"
    names = sorted(file.relative_to(ROOT).as_posix() for pattern in (*PATTERNS, *MANUAL) for file in ROOT.glob(pattern))
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            entry = zipfile.ZipInfo(f"datumgrids/{name}", date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            content = metadata.encode() if name == "metadata.txt" else (ROOT / name).read_bytes()
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, 9)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for key in CONTACTS:
        parser.add_argument(f"--{key}", default="")
    options = vars(parser.parse_args())
    contacts = {key: options[key].strip() for key in CONTACTS}
    print(build(options["folder"], contacts))
    missing = [key.upper() for key, value in contacts.items() if not value]
    if missing:
        print(f"It installs as it is. An upload to the plugin repository also needs: {', '.join(missing)}")


if __name__ == "__main__":
    main()
