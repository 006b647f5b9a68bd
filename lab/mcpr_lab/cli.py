"""The command line of mcpr-lab."""
import argparse
import os
import signal
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Callable

from . import commands, delay, demo, faults
from .errors import BAD_INPUT, InputError, LabError


def _number(kind: Callable[[str], float], least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= kind(text) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not from {least:g} to {most:g}")
        return kind(text)
    return number


def _json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _up(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("network", type=Path, help="any file that `mcpr convert` reads")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--plan", type=Path, metavar="FILE", help="give every router this plan")
    source.add_argument("-k", "--substrates", type=_number(int, 1, 64), metavar="N",
                        help="run mcpr-gen and have it plan N substrates")
    add("--method", metavar="NAME", default="", help="mcpr-gen's method")
    add("--demands", type=Path, metavar="FILE", help="mcpr-gen's demands")
    add("--no-tls", action="store_true", help="leave the generator's channel unencrypted")
    add("--host", nargs=2, action="append", default=[], metavar=("NAME", "ROUTER"),
        help="attach a host to a router (repeatable)")
    add("--frr", action="append", default=[], metavar="ROUTER", help="run FRR there (repeatable)")
    add("--all-frr", action="store_true", help="run FRR on every router")
    add("--bfd", action="store_true", help="run BFD on every link")
    add("--config", action="append", default=[], metavar="LINE",
        help="add to the configuration of every mcprd (repeatable)")
    add("--hello-interval", type=_number(int, 1, 600), default=1, metavar="S", help="default 1")
    add("--hello-multiplier", type=_number(int, 2, 100), default=3, metavar="N", help="default 3")
    add("--bandwidth-scale", type=_number(float, 0, 1e6), default=1, metavar="X",
        help="limit each link to X times its bandwidth; 0 for no limits")
    add("--emulate-delay", action="store_true",
        help="make frames wait for each link's delay and jitter")
    add("--wait", type=_number(float, 0, 3600), default=90, metavar="S",
        help="wait at most so long for the right routes (default 90; 0 does not wait)")


def _down(parser: ArgumentParser) -> None:
    parser.add_argument("--all", action="store_true", help="every lab of this user")


def _exec(parser: ArgumentParser) -> None:
    parser.usage = "mcpr-lab exec [--name NAME] NODE|--hub [--] [COMMAND...]"
    parser.add_argument("--hub", action="store_true", help="where mcpr-gen runs, not in a node")
    parser.add_argument("words", nargs=argparse.REMAINDER, help="a node, then a command if any")


def _nodes(parser: ArgumentParser) -> None:
    parser.add_argument("nodes", nargs="*", metavar="NODE", help="default: all")
    _json(parser)


def _pair(parser: ArgumentParser) -> None:
    parser.add_argument("source", metavar="FROM")
    parser.add_argument("target", metavar="TO")
    parser.add_argument("--ipv6", dest="family", action="store_const", const=6, default=4,
                        help="over IPv6")
    _json(parser)


def _traffic(parser: ArgumentParser) -> None:
    _pair(parser)
    add = parser.add_argument
    add("--mptcp", action="store_true", help="MPTCP, not TCP")
    add("--seconds", type=_number(int, 1, 3600), default=5, metavar="S", help="default 5")
    add("--port", type=_number(int, 1, 65535), default=5201, help="the receiver's; default 5201")


def _logs(parser: ArgumentParser) -> None:
    parser.add_argument("node", nargs="?", metavar="NODE", help="default: the generator")


def _fault(parser: ArgumentParser) -> None:
    parser.epilog = "faults:\n" + "\n".join(
        f"  {name + ' ' + faults.TARGETS[kind.target].usage:19}{kind.summary}"
        for name, kind in faults.KINDS.items())
    add = parser.add_argument
    add("kind", choices=faults.KINDS, metavar="FAULT")
    add("nodes", nargs="*", metavar="NODE")
    add("--key", help="one of several parallel links; default: all of them")
    add("--probability", type=_number(float, 0, 1), metavar="P", help="for loss: from 0 to 1")
    add("--delay-ms", type=_number(float, 0, delay.MAX_MS), metavar="MS",
        help="for delay: how much longer")
    add("--jitter-ms", type=_number(float, 0, delay.MAX_MS), metavar="MS",
        help="for delay: give or take up to so much")
    add("--period", type=_number(float, 0.02, 3600), metavar="S",
        help="turn it on for half of each S seconds")
    ending = parser.add_mutually_exclusive_group()
    ending.add_argument("--for", dest="length", type=_number(float, 0.001, 3600), metavar="S",
                        help="wait S seconds and end it")
    ending.add_argument("--end", action="store_true", help="end it now")


def _verify(parser: ArgumentParser) -> None:
    parser.add_argument("--wait", type=_number(float, 0, 3600), default=0, metavar="S",
                        help="first give the routes up to S seconds to become right")
    parser.add_argument("--no-packets", action="store_true", help="check the tables only")
    _json(parser)


def _run(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=Path, help="a TOML file")
    add("--svg", type=Path, metavar="FILE", help="write a timeline")
    add("--logs", type=Path, metavar="DIR", help="keep the programs' logs there")
    add("--check", action="store_true", help="only read the scenario, and print what it would do")
    _json(parser)


def _map(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=_number(int, 0, 65535), default=0,
                        help="on this machine's loopback; default: any free one")


def _demo(parser: ArgumentParser) -> None:
    parser.add_argument("--keep", action="store_true", help="leave the lab up at the end")


_COMMANDS = (
    ("up", commands.up, _up, "build a network and start its routers"),
    ("exec", commands.execute, _exec, "run a command or a shell in a node"),
    ("down", commands.down, _down, "end a lab and all that runs in it"),
    ("run", commands.run, _run, "play a scenario of faults in a lab of its own, and judge it"),
    ("demo", demo.main, _demo, "show TCP against MPTCP, a cut link and the recovery"),
    ("map", commands.publish, _map, "offer the generator's map and API, and print their URL"),
    ("verify", commands.check, _verify, "check every kernel table, and delivery between all pairs"),
    ("fault", commands.fault, _fault, "inject a fault"),
    ("repair", commands.repair, lambda _: None, "end every fault"),
    ("traffic", commands.traffic, _traffic, "measure a transfer with iperf3"),
    ("paths", commands.paths, _pair, "trace a flow of each substrate through the kernels"),
    ("addresses", commands.addresses, _nodes, "list interfaces and addresses"),
    ("counters", commands.counters, _nodes, "list the links' packet and byte counters"),
    ("logs", commands.logs, _logs, "print what a node's programs wrote"),
    ("list", commands.list_labs, _json, "list the labs that are up"),
)


def _parser(version: str) -> ArgumentParser:
    parser = ArgumentParser(prog="mcpr-lab", allow_abbrev=False, description=(
        "Builds a network of MCPR and FRR routers in namespaces, apart from this machine's own."))
    parser.add_argument("--version", action="version", version=f"mcpr-lab {version}")
    name_help = 'which lab (default: $MCPR_LAB, or "default")'
    parser.add_argument("--name", default=os.environ.get("MCPR_LAB") or "default", help=name_help)
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, function, declare, summary in _COMMANDS:
        command = choices.add_parser(name, help=summary, allow_abbrev=False,
                                     description=summary[0].upper() + summary[1:] + ".",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
        if name not in ("run", "list"):
            command.add_argument("--name", default=argparse.SUPPRESS, help=name_help)
        declare(command)
        command.set_defaults(function=function)
    return parser


def main(version: str) -> int:
    arguments = _parser(version).parse_args()
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    try:
        status: int = arguments.function(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (LabError, OSError) as error:
        commands.say(f"mcpr-lab: {error}")
        return BAD_INPUT if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
