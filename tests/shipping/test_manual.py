"""The man pages and the completion know every command, flag and setting that the programs have."""
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
TABLES = {"mcprd.conf.5": "daemon/config_table.c", "mcpr-gen.conf.5": "generator/options.c"}


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def page(name):
    """As plain text, each paragraph on one line."""
    return re.sub(".\b", "", output("mandoc", "-Tascii", "-Owidth=1000", ROOT / "man" / name))


def flags(text):
    return set(re.findall(r"(?<![\w-])(--[a-z][\w-]*|-[a-z]\b)", text))


def listed(text):
    return re.findall(r"^ {2,4}([a-z][\w-]*) {2,}", text, re.MULTILINE)


def settings(name):
    """Each setting of the table that this page describes, with the source of its row."""
    rows = (ROOT / TABLES[name]).read_text().split("{ROW(")[1:]
    assert len(rows) > 20
    return {row.split('"')[1]: row.split("},")[0] for row in rows}


def test_the_pages_are_well_formed():
    subprocess.run(["mandoc", "-Tlint", "-Wwarning", *(ROOT / "man").iterdir()], check=True)


@pytest.mark.parametrize("program", ["mcprd", "mcpr-gen", "mcpr-host"])
def test_a_daemon_has_the_flags_of_its_page(build, program):
    described = flags(page(f"{program}.8"))
    if program == "mcpr-gen":
        described |= {f"--{name}" for name in settings("mcpr-gen.conf.5")}
    assert described == flags(output(build / program, "--help"))


@pytest.mark.parametrize("program", ["mcpr", "mcpr-lab"])
def test_each_command_has_a_section_with_its_flags_and_words(build, program):
    common, *sections = re.split(r"^   (?=\S)", page(f"{program}.1"), flags=re.MULTILINE)
    sections = {section.split()[0]: section for section in sections}
    overview = output(build / program, "--help")
    assert sorted(sections) == sorted(listed(overview.split("commands:")[1]))
    assert flags(overview) <= flags(common)
    for command, section in sections.items():
        usage = output(build / program, command, "--help")
        assert flags(usage) - flags(common) - flags(section) == set(), command
        if command != "speedup":  # whose methods are those of plan
            words = set(re.findall(r"[\w-]+", section))
            assert set(listed(usage.split("positional")[0]) + listed(usage.partition("faults:")[2])
                       ) - words == set(), command


@pytest.mark.parametrize("name", TABLES)
def test_each_setting_is_there_with_its_range_and_default(name):
    entries = dict(re.findall(r"^ {5}([\w-]+) (?:=|\w+ \{)(.*\n {13}.*)", page(name), re.MULTILINE))
    rows = settings(name)
    assert sorted(entries) == sorted(rows)
    for setting, row in rows.items():
        limits = re.search(r"RANGE\(([^,]+), ([^,]+), ", row)
        for word, limit in zip(("From", "to"), limits.groups() if limits else ()):
            if limit[0].isdigit():
                assert re.search(rf"{word} {float(limit):.10g}(?!\.?\d)", entries[setting]), setting
        for default in re.findall(r'(?:RANGE\([^)"]*|\.initial = )"([^"]+)"', row):
            assert re.search(rf"default {default}(?!\.?\d)", entries[setting]), setting


@pytest.mark.parametrize("line, expected", [
    ("mcpr tr", "trace"),
    ("mcpr --socket x show nei", "neighbors"),
    ("mcpr drain o", "off on"),
    ("mcpr doctor ", "host router"),
    ("mcpr plan net.json --method e", "ebc ecc evc"),
    ("mcpr plan net.json --spr", "--spread"),
    ("mcpr plan ", ""),
    ("mcpr plan --demands ", ""),
    ("mcpr te --fairness ", "fraction rate"),
    ("mcprd --log-level ", "debug error info warning"),
    ("mcprd --tls-", "--tls-ca --tls-cert --tls-key"),
    ("mcprd --passive lo", "lo"),
    ("mcprd -c ", ""),
    ("mcpr-gen --roll", "--rollback"),
    ("mcpr-host --sta", "--state-dir --status"),
    ("mcpr-lab --name x de", "demo"),
    ("mcpr-lab up --all", "--all-frr"),
    ("mcpr-lab fault p", "partition power-off"),
])
def test_completion(build, line, expected):
    program, *words = line.split(" ")
    script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
              '_mcpr "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[*]}"')
    assert output("bash", "-c", script, ROOT / "completion/mcpr", build / program,
                  *words).strip() == expected
