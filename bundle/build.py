"""Builds Rolandic for Windows as one zipped folder: python bundle/build.py OUT_FOLDER

It runs on Linux, and needs micromamba, uv and a network. See docs/install.md.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from importlib.metadata import Distribution, distributions
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = "3.12"
SOURCES = ("app", "core", "hardware_profiles", "protocols")
_UNUSED = ("__pycache__", "site-packages", "test", "idlelib", "tkinter", "turtledemo", "ensurepip")
_UNUSED_DLLS = ("_test*", "_tkinter*", "tcl*", "tk*", "*.pdb")
_UNUSED_PACKAGES = ("pip", "setuptools", "wheel", "packaging", "tk", "vc")
_CONDA_NAMES = {"PyQt5": "pyqt=5"}
_LICENCE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
# Without WMI, `platform` asks Windows for its version directly. Under Wine, WMI crashes.
_SITE = 'import sys\n\nsys.modules["_wmi"] = None\n'


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL)


def from_conda_forge(prefix: Path, *request: str) -> Path:
    channel = "--override-channels", "--channel", "conda-forge"
    run("micromamba", "create", "--yes", "--quiet", "--prefix", prefix, *channel, *request)
    return prefix


def copy_python(prefix: Path, python: Path) -> None:
    """Take the interpreter, and put every DLL beside it: the C++ runtime is among them."""
    shutil.copytree(prefix / "Lib", python / "Lib", ignore=shutil.ignore_patterns(*_UNUSED))
    shutil.copytree(prefix / "DLLs", python / "DLLs", ignore=shutil.ignore_patterns(*_UNUSED_DLLS))
    for path in (prefix / "python.exe", *prefix.glob("*.dll"), *prefix.glob("Library/bin/*.dll")):
        if not any(map(path.match, _UNUSED_DLLS)):
            shutil.copy(path, python)
    (python / "Lib" / "sitecustomize.py").write_text(_SITE)
    # With this file, Python heeds no registry, no PYTHON* variable and no user's packages.
    paths = "Lib\nDLLs\nLib\\site-packages\nimport site\n"
    (python / f"python{PYTHON.replace('.', '')}._pth").write_text(paths)


def install_wheels(packages: Path, source: Path) -> None:
    """Build from a copy, which holds nothing that an earlier build left behind."""
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "constraints.txt"):
        shutil.copy(ROOT / name, source)
    run("uv", "build", "--quiet", "--wheel", "--python", sys.executable, source)
    run(
        *("uv", "pip", "install", "--quiet", "--python", sys.executable, "--target", packages),
        *("--python-platform", "windows", "--python-version", PYTHON, "--only-binary", ":all:"),
        *("--link-mode", "copy", "--constraint", source / "constraints.txt"),
        f"{next(source.glob('dist/*.whl'))}[export,cluster]",
    )
    # NumPy imports some of its own tests. Scripts, and a wheel's origin, name this computer.
    tests = (path for path in packages.glob("*/**/tests") if packages / "numpy" not in path.parents)
    for folder in (packages / "bin", *tests):
        shutil.rmtree(folder, ignore_errors=True)
    for name in ("direct_url.json", "uv_cache.json"):
        for path in packages.glob(f"*.dist-info/{name}"):
            path.unlink()


def copy_conda_licences(prefix: Path, licences: Path) -> list[str]:
    listed = []
    for path in sorted(prefix.glob("conda-meta/*.json")):
        package = json.loads(path.read_text("utf-8"))
        if package["name"] not in _UNUSED_PACKAGES:
            texts = Path(package["extracted_package_dir"]) / "info" / "licenses"
            if texts.is_dir():  # What is in the public domain has none.
                shutil.copytree(texts, licences / package["name"], dirs_exist_ok=True)
            listed.append(f"{package['name']} {package['version']}: {package['license']}")
    return listed


def copy_wheel_licences(wheel: Distribution, licences: Path) -> bool:
    """Return whether the wheel has any."""
    named = (file for file in wheel.files or () if _LICENCE.search(file.as_posix()))
    files = [f for f in named if f.suffix not in (".py", ".pyi") and f.locate().is_file()]
    for file in files:
        copy = licences / wheel.name.lower() / Path(*file.parts[1:] or file.parts)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file.locate(), copy)
    return bool(files)


def gather_licences(prefix: Path, packages: Path, licences: Path, work: Path) -> None:
    listed, lacking = copy_conda_licences(prefix, licences), []
    for wheel in distributions(path=[str(packages)]):
        if wheel.name != "rolandic":
            listed.append(f"{wheel.name.lower()} {wheel.version}")
            if not copy_wheel_licences(wheel, licences):
                lacking.append(_CONDA_NAMES.get(wheel.name, wheel.name))
    if lacking:  # conda-forge packs the text that a wheel leaves out.
        copy_conda_licences(from_conda_forge(work / "texts", "--no-deps", *lacking), licences)
    needed = (request.partition("=")[0] for request in ("python", *lacking))
    if missing := [name for name in needed if not (licences / name).is_dir()]:
        sys.exit(f"No licence was found for {', '.join(missing)}, so nothing is built.")
    (licences / "versions.txt").write_text("\n".join(sorted(listed)) + "\n", newline="\r\n")


def compile_modules(folder: Path, work: Path) -> None:
    """Bytecode is the same on every system. It is not tied to dates, which unzipping changes."""
    python = from_conda_forge(work / "compiler", f"python={PYTHON}") / "bin" / "python"
    options = "-q", "-j", "0", "--invalidation-mode", "unchecked-hash", "-x", "/tests/"
    run(python, "-W", "ignore", "-m", "compileall", *options, "-s", folder, folder / "python/Lib")


def copy_launchers(folder: Path) -> None:
    for path in (ROOT / "bundle" / "files").iterdir():
        (folder / path.name).write_text(path.read_text("ascii"), "ascii", newline="\r\n")


def write_zip(folder: Path, out: Path, private: list[Path]) -> None:
    """Refuse a file that names one of the `private` folders."""
    draft = folder.with_name(out.name)
    with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(filter(Path.is_file, folder.rglob("*"))):
            contents = path.read_bytes()
            if named := [one for one in private if bytes(one) + b"/" in contents]:
                sys.exit(f"{path.relative_to(folder)} names {named[0]}, so nothing is built.")
            archive.write(path, path.relative_to(folder.parent))
    out.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(draft, out)


def build(out_folder: Path) -> Path:
    if absent := [tool for tool in ("micromamba", "uv") if not shutil.which(tool)]:
        sys.exit(f"Install {' and '.join(absent)}, on the PATH.")
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    out = out_folder / f"Rolandic-{version}-windows.zip"
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        folder = work / f"Rolandic-{version}"
        packages = folder / "python" / "Lib" / "site-packages"
        prefix = from_conda_forge(work / "python", "--platform", "win-64", f"python={PYTHON}")
        copy_python(prefix, folder / "python")
        install_wheels(packages, work / "source")
        gather_licences(prefix, packages, folder / "licences", work)
        compile_modules(folder, work)
        copy_launchers(folder)
        shutil.copytree(
            ROOT / "docs", folder / "docs", ignore=shutil.ignore_patterns("__pycache__")
        )
        shutil.copy(ROOT / "README.md", folder)
        write_zip(folder, out, [work, ROOT])
    return out


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(build(Path(sys.argv[1])))
