"""The ways in which the lab gives up. Each message names the cause."""

BAD_INPUT = 2  # the exit status of each of MCPR's programs, for an InputError and its like


class LabError(Exception):
    """Something failed in a running lab, or the machine cannot hold one."""


class LastingError(LabError):
    """Waiting will not cure it."""


class InputError(LastingError):
    """A network, scenario or argument is wrong."""
