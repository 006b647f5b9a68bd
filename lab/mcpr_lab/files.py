"""Users' files: text in any usual encoding, plans, and networks by way of `mcpr convert`."""
import codecs
import json
import math
import subprocess
from pathlib import Path
from typing import Any

from .errors import BAD_INPUT, InputError, LabError
from .topology import LINK_MARKS, MAX_METRIC, NODE_MARKS

MAX_FILE_BYTES = 64 << 20

_MARKED_ENCODINGS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
                     (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """UTF-8, UTF-16 or UTF-32, with any line ends. A code page would be a guess, and is refused."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit >> 20} MiB")
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8-sig")
    encoding = next((name for mark, name in _MARKED_ENCODINGS if data.startswith(mark)), unmarked)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[:error.start].count(b"\n") + 1
        raise InputError(f"{path}:{line}: not UTF-8 text; save the file as UTF-8") from None
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_plan(path: Path, programs: Path | None = None) -> dict[str, Any]:
    """Checks its outline, and has mcprd check the rest if `programs` has one."""
    try:
        plan = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        cause = ("it is a web page; download the raw file" if error.doc.lstrip().startswith("<")
                 else error.msg if error.doc.count("{") <= error.doc.count("}")
                 else f"{error.msg}; is the file cut off?")
        raise InputError(f"{path}:{error.lineno}: not JSON: {cause}") from None
    except RecursionError:
        raise InputError(f"{path}: not a plan: it is nested too deeply") from None
    if not isinstance(plan, dict) or not isinstance(plan.get("substrates"), list):
        raise InputError(f'{path}: not a plan: it has no list of "substrates"')
    if programs and (programs / "mcprd").exists():
        done = subprocess.run([programs / "mcprd", "-n", "--hostname=lab", "--passive=lo",
                               "--plan=/dev/stdin"], input=json.dumps(plan).encode(),
                              capture_output=True)
        if done.returncode == BAD_INPUT:
            cause = done.stderr.decode(errors="replace").strip().removeprefix("mcprd: error: ")
            raise InputError(cause.replace("/dev/stdin", str(path)))
    return plan


def read_network(path: Path, programs: Path) -> dict[str, Any]:
    try:
        done = subprocess.run([programs / "mcpr", "convert", "--", path], capture_output=True)
    except FileNotFoundError:
        raise LabError(f"{programs / 'mcpr'} is missing; it reads the network file") from None
    if done.returncode != 0:
        raise InputError(done.stderr.decode(errors="replace").strip().removeprefix("mcpr: "))
    network: dict[str, Any] = json.loads(done.stdout)
    _restore_marks(network, path)
    links = network["links"]
    for name, stand_in in (("metric", "weight"), ("bandwidth", "capacity")):
        if not any(name in link for link in links):
            for link in links:
                if stand_in in link:
                    link[name] = link[stand_in]
    _scale_metrics(links)
    return network


def _restore_marks(network: dict[str, Any], path: Path) -> None:
    """`mcpr convert` keeps numbers only, and people write a mark as "host": true."""
    try:
        original = json.loads(read_text(path))
        nodes = {str(node["id"]): node for node in original["nodes"] if isinstance(node, dict)}
    except (InputError, ValueError, LookupError, TypeError):
        return
    links: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for link in original.get("links", original.get("edges", [])):
        ends = str(link["source"]), str(link["target"])
        for pair in [ends] if original.get("directed") else [ends, ends[::-1]]:
            links.setdefault((pair[0], pair[1]), []).append(link)
    for node in network["nodes"]:
        node.update({mark: 1 for mark in NODE_MARKS if nodes.get(node["id"], {}).get(mark) is True})
    for link in network["links"]:
        if same := links.get((link["source"], link["target"])):
            written = same.pop(0)
            link.update({mark: int(written[mark]) for mark in LINK_MARKS
                         if isinstance(written.get(mark), bool)})


def _scale_metrics(links: list[dict[str, Any]]) -> None:
    """By a power of ten, as the planner does, until they are whole and fit IS-IS."""
    metrics = [link.get("metric", 10) for link in links]
    largest, scale = max(metrics, default=1), 1.0
    while largest * scale > MAX_METRIC + 1:
        scale /= 10
    while largest * scale < 1e5 and not all(math.isclose(metric * scale, round(metric * scale))
                                            for metric in metrics):
        scale *= 10
    for link, metric in zip(links, metrics):
        link["metric"] = min(metric * scale, MAX_METRIC)
