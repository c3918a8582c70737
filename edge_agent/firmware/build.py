"""Compiles the firmware and the core into a folder that is an image of the board's files.

The folder appears whole or not at all, and only an earlier build is ever replaced.
"""

import ast
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import mpy_cross

from edge_agent import core
from edge_agent.errors import WearwatchError
from edge_agent.files import write_atomically
from edge_agent.shipped import shipped_folder

MAIN_FILE = "main.py"
PROGRAM_FOLDER = "app"
SETTINGS_FILE = "settings/config.json"
_MARK_OF_A_BUILD = f"{PROGRAM_FOLDER}/firmware_mpy/boot.mpy"
_PRIVATE_CONSTANT = re.compile(r"_[A-Z][A-Z0-9_]*")


def is_build(folder: Path) -> bool:
    return (folder / _MARK_OF_A_BUILD).is_file() and (folder / MAIN_FILE).is_file()


def build_files(folder: Path) -> dict[str, bytes]:
    """What belongs on the board, by its path there."""
    paths = [*sorted((folder / PROGRAM_FOLDER).rglob("*.mpy")), folder / SETTINGS_FILE, folder / MAIN_FILE]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if path.is_file()}


def build(output: Path, settings: dict[str, Any] | None) -> None:
    """Without settings the build is the program alone, which leaves a board's configuration as it is."""
    if output.exists() and any(output.iterdir()) and not _holds_only_a_build(output):
        raise WearwatchError(f"{output}: holds other files; name a new or empty folder")
    output = output.resolve()
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".firmware-") as scratch:
        draft = Path(scratch, "new")
        for name, source in _sources().items():
            compile_module(source.read_text(encoding="utf-8"), name, draft / PROGRAM_FOLDER / f"{name}.mpy")
        shutil.copyfile(shipped_folder("firmware_mpy") / MAIN_FILE, draft / MAIN_FILE)
        if settings is not None:
            write_settings(draft, settings)
        if output.exists():
            output.rename(Path(scratch, "old"))
        draft.rename(output)


def write_settings(folder: Path, settings: dict[str, Any]) -> None:
    path = folder / SETTINGS_FILE
    path.parent.mkdir(exist_ok=True)
    # It holds the Wi-Fi password and the private key.
    write_atomically(path, json.dumps(settings, separators=(",", ":"), ensure_ascii=False).encode(), mode=0o600)


def _holds_only_a_build(folder: Path) -> bool:
    return is_build(folder) and sum(path.is_file() for path in folder.rglob("*")) == len(build_files(folder))


def _sources() -> dict[str, Path]:
    """MicroPython needs no `__init__` to see a package, and each file costs a block of flash."""
    folders = {"edge_agent/core": Path(core.__file__).parent, "firmware_mpy": shipped_folder("firmware_mpy")}
    return {
        f"{package}/{path.stem}": path
        for package, folder in folders.items()
        for path in sorted(folder.glob("*.py"))
        if path.name not in ("__init__.py", MAIN_FILE)
    }


def compile_module(source: str, name: str, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    prepared = target.with_suffix(".py")
    prepared.write_text(slimmed(source), encoding="utf-8")
    arguments = ["-s", name.rpartition("/")[2], "-o", str(target), str(prepared)]
    compiler = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    complaint = compiler.communicate()[0]
    prepared.unlink()
    if compiler.returncode:
        raise WearwatchError(f"mpy-cross could not compile {name}: {complaint.strip()}")


def slimmed(source: str) -> str:
    """Drop what only type checkers read, and mark private integers `const`, so that neither takes any heap.

    Every line keeps its number, so a crash report points into the source.
    """
    lines = source.split("\n")
    tree = ast.parse(source)
    stored = [node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
    constants: set[str] = set()
    for node in tree.body:
        first, end = node.lineno - 1, node.end_lineno or node.lineno
        match node:
            case ast.If(test=ast.Name("TYPE_CHECKING"), orelse=[]) | ast.Assign(targets=[ast.Name("TYPE_CHECKING")]):
                lines[first:end] = [""] * (end - first)
            case ast.Assign(targets=[ast.Name(name)], value=value) if _PRIVATE_CONSTANT.fullmatch(name):
                if stored.count(name) == 1 and _is_integer(value, constants):
                    constants.add(name)
                    lines[first:end] = [f"{name} = const({ast.unparse(value)})", *[""] * (end - first - 1)]
    return "\n".join(lines)


def _is_integer(node: ast.expr, constants: set[str]) -> bool:
    match node:
        case ast.Constant(value):
            return type(value) is int and abs(value) < 2**30
        case ast.Name(name):
            return name in constants
        case ast.UnaryOp(ast.USub(), operand):
            return _is_integer(operand, constants)
        case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.FloorDiv() | ast.LShift(), right):
            return _is_integer(left, constants) and _is_integer(right, constants)
    return False
