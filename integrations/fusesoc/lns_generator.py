"""The FuseSoC generator: turns a core's parameters into a call of `lns gen`."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

try:
    import yaml
except ImportError:
    sys.exit("python3 has no PyYAML: activate the environment that FuseSoC is installed in")


def flags(parameters: dict[str, object], files_root: Path) -> list[str]:
    words = []
    for name, setting in parameters.items():
        flag = "--" + name.replace("_", "-")
        for value in setting if isinstance(setting, list) else [setting]:
            if value is True:
                words.append(flag)
            elif name == "expr_file":
                words.append(f"{flag}={files_root / str(value)}")
            elif value is not False:
                words.append(f"{flag}={value}")
    return words


def main(request_file: Path) -> int:
    request = yaml.safe_load(request_file.read_text(encoding="utf-8"))
    if shutil.which("lns") is None:
        sys.exit("lns is not on PATH: install it with `cargo install --path .` in its checkout")
    settings = flags(request.get("parameters") or {}, Path(request["files_root"]))
    # Cores are generated in folders of their own, so one name serves all.
    status = subprocess.run(["lns", "gen", *settings, "--output=lns.v"], check=False).returncode
    if status == 0:
        core = {
            "name": request["vlnv"],
            "filesets": {"rtl": {"files": ["lns.v"], "file_type": "verilogSource"}},
            "targets": {"default": {"filesets": ["rtl"]}},
        }
        Path("lns.core").write_text("CAPI=2:\n" + json.dumps(core, indent=2), encoding="utf-8")
    return status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
