"""A scenario's result as text and as JSON. Both hold the same facts."""
from typing import Any

from .runner import Result
from .text import format_table, printable

VERSION = 1


def as_json(result: Result) -> dict[str, Any]:
    return {
        "version": VERSION,
        "title": result.scenario.title,
        "passed": result.passed,
        "duration_s": result.scenario.duration,
        "rate_pps": result.scenario.rate,
        "faults": [{"fault": str(result.scenario.events[span.event].fault),
                    "start_s": round(span.start, 4), "end_s": round(span.end, 4)}
                   for span in result.spans],
        "streams": [{
            "probe": stream.probe_number, "from": stream.probe.source, "to": stream.probe.target,
            "family": stream.probe.family, "substrate": stream.substrate,
            "sent": len(stream.sent_at), "lost": stream.lost,
            "longest_outage_ms": round(stream.longest_outage_ms, 1),
            "delay_ms": stream.delay_ms and round(stream.delay_ms, 1),
            "outages": [{"start_s": round(outage.start, 4), "ms": round(outage.ms, 1),
                         "lost": outage.lost} for outage in stream.outages()],
            "hops": [{"start_s": round(start, 4), "hops": hops}
                     for start, hops in stream.path_lengths()],
        } for stream in result.streams],
        "expectations": [{"expectation": outcome.text, "met": outcome.met,
                          "measured": outcome.measured} for outcome in result.outcomes],
    }


def as_text(result: Result) -> str:
    facts = as_json(result)
    faults = []
    for place, event in enumerate(result.scenario.events):
        spans = [span for span in result.spans if span.event == place]
        faults.append([str(event.fault), f"{spans[0].start:.2f}", f"{spans[-1].end:.2f}",
                       len(spans)])
    streams = [[f"{row['probe']}: {row['from']} > {row['to']}, IPv{row['family']}",
                row["substrate"], row["sent"], row["lost"], len(row["outages"]),
                f"{row['longest_outage_ms']:.1f}",
                "-" if row["delay_ms"] is None else f"{row['delay_ms']:.1f}"]
               for row in facts["streams"]]
    outcomes = [[row["expectation"], "met" if row["met"] else "FAILED", row["measured"]]
                for row in facts["expectations"]]
    parts = [printable(facts["title"]),
             format_table(["fault", "from (s)", "until (s)", "times"], faults),
             format_table(["probe", "substrate", "sent", "lost", "outages", "longest (ms)",
                           "delay (ms)"], streams),
             format_table(["expectation", "result", "measured"], outcomes),
             "passed" if result.passed else "FAILED"]
    return "\n\n".join(part for part in parts if part)
