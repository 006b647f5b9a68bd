"""What a lab is told beside its network. Stored with the lab, so plain data only."""
from dataclasses import dataclass, field
from typing import Any


@dataclass
class RouterOptions:
    kind: str = ""  # "mcprd", "frr" or "none"; by default the node's mark, then Settings.kind
    config: str = ""  # appended to the configuration file; for FRR, inside "router isis"
    flags: list[str] = field(default_factory=list)  # appended to the command line
    wrapper: list[str] = field(default_factory=list)  # put before it: taskset, valgrind, ...
    # More for the section of an interface, by its name, its neighbour's name, or "*" for
    # all that run IS-IS. Text in the router's own syntax.
    interfaces: dict[str, str] = field(default_factory=dict)


@dataclass
class Settings:
    kind: str = "mcprd"
    routers: dict[str, RouterOptions] = field(default_factory=dict)
    config: str = ""  # appended to the configuration of every mcprd
    plan: dict[str, Any] | None = None  # given to routers and hosts as a file
    generator: list[str] | None = None  # run mcpr-gen, with these extra flags
    agents: bool = True  # run mcpr-host on every host, if there is a plan or a generator
    tls: bool = True  # on the generator's channel
    families: list[int] = field(default_factory=lambda: [4, 6])
    hello_interval: int = 1
    hello_multiplier: int = 3
    bfd: bool = False
    bandwidth_scale: float = 1.0  # a link's rate limit is its bandwidth times this; 0: no limits
    emulate_delay: bool = False  # frames wait for each link's delay and jitter
