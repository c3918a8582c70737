"""Sets keys in a TOML file and leaves every other line, and so the fitter's comments, as it was.

The new text is parsed and compared with what was meant before it replaces the old. A file laid out in a way that
line edits cannot follow is left untouched, and the error gives the lines to add.
"""

import codecs
import contextlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from edge_agent.contract.agent_config import AgentConfig
from edge_agent.contract.settings_file import check_settings, parse_toml
from edge_agent.errors import WearwatchError
from edge_agent.files import replacing

Value = float | dict[str, float]
Changes = Mapping[tuple[str, ...], Value]

_HEADER = re.compile(r"\s*\[([^\]]*)\]\s*(#.*)?")


def require_writable(path: Path) -> None:
    """Say so before the fitter has held a pedal down for nothing."""
    if not os.access(path.resolve().parent, os.W_OK):
        raise WearwatchError(f"{path}: this account cannot change it; run this with sudo")


def update_config(path: Path, changes: Changes) -> None:
    """Each key is a path of tables that ends in the name to set."""
    content = path.read_bytes()
    meant = parse_toml(content, str(path))
    text = content.decode("utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    lines = re.split(r"\r?\n", text.rstrip("\r\n"))
    for (*table, key), value in changes.items():
        _set_line(lines, table, key, _literal(value))
        _table(meant, table)[key] = value
    # The broker's bundle is not this module's concern, and may be named by a relative path.
    check_settings({key: value for key, value in meant.items() if key != "broker"}, AgentConfig, str(path))

    ending = "\r\n" if "\r\n" in text else "\n"
    edited = (ending.join(lines) + ending).encode()
    if not _means(edited, meant):
        by_hand = "; ".join(f"{'.'.join(key)} = {_literal(value)}" for key, value in changes.items())
        raise WearwatchError(f"{path}: its layout cannot be edited line by line, so set these yourself: {by_hand}")
    before = path.stat()
    with replacing(path, 0o600) as file:
        file.write(edited)
        os.fchmod(file.fileno(), before.st_mode & 0o777)
        with contextlib.suppress(PermissionError):  # under sudo, the file stays with the account that has to read it
            os.fchown(file.fileno(), before.st_uid, before.st_gid)


def _means(content: bytes, meant: dict[str, Any]) -> bool:
    try:
        return parse_toml(content, "") == meant
    except WearwatchError:
        return False


def _table(values: dict[str, Any], path: list[str]) -> dict[str, Any]:
    for name in path:
        values = values.setdefault(name, {})
    return values


def _set_line(lines: list[str], table: list[str], key: str, literal: str) -> None:
    headers = [(number, match[1]) for number, line in enumerate(lines) if (match := _HEADER.fullmatch(line))]
    start = next((number for number, name in headers if re.sub(r"""[\s"']""", "", name) == ".".join(table)), None)
    if start is None:
        lines += ["", f"[{'.'.join(table)}]", f"{key} = {literal}"]
        return
    end = next((number for number, _ in headers if number > start), len(lines))
    assignment = re.compile(rf"""(\s*["']?{re.escape(key)}["']?\s*=\s*)[^#]*?(\s*#.*)?""")
    for number in range(start + 1, end):
        if match := assignment.fullmatch(lines[number]):
            lines[number] = match[1] + literal + (match[2] or "")
            return
    # After the last key, because the comments that follow it introduce the next table.
    last_key = max(number for number in range(start, end) if lines[number].strip()[:1] not in ("", "#"))
    lines.insert(last_key + 1, f"{key} = {literal}")


def _literal(value: Value) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {item!r}" for key, item in value.items()) + " }"
    return repr(value)
