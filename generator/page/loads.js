// SPDX-License-Identifier: GPL-2.0-or-later
// The loads that the map shows: what routers count, or what the generator computes.

// "measured", "plan" or "ecmp". A question, or the lack of counters, leaves only the last two.
export function loadSource({source, links, question}) {
  const measured = !question && links.some(link => link.load !== null);
  return source === "measured" && !measured ? "plan" : source;
}

// With assumed demands only ratios mean anything, so ECMP's hottest link as it is now is the unit.
export const loadUnit = answer =>
  answer.demands === "assumed" && (answer.before ?? answer).ecmp || 1;

// For each of state.links: its utilisation or null, and whether it is down, really or supposedly.
export function currentLoads(state) {
  const source = loadSource(state), {prediction} = state;
  const computed = prediction?.utilisation?.[source === "ecmp" ? "ecmp" : prediction.usage];
  return state.links.map((link, i) => {
    const supposed = Boolean(state.question) && computed?.[i] === null && link.up !== false;
    const utilisation = source !== "measured" ? computed?.[i] / loadUnit(prediction ?? {})
      : link.load === null ? NaN : link.load / link.bandwidth;
    const down = link.up === false || supposed;
    return {...link, number: i, supposed, down,
            utilisation: down || Number.isNaN(utilisation) ? null : utilisation};
  });
}

export const byHeat = loads => loads.filter(link => link.utilisation > 0)
  .sort((a, b) => b.utilisation - a.utilisation);

export function describeLoads(state) {
  const source = loadSource(state), {prediction} = state;
  if (source === "measured") return "As the routers count it.";
  if (!prediction?.utilisation) return prediction?.error ?? "Computing…";
  const way = source === "ecmp" ? "with ECMP alone"
    : prediction.usage === "shares" ? "with the plan's shares" : "with the best split";
  return `Computed for the ${prediction.demands} demands, ${way}` +
    (prediction.demands === "assumed" ? "; ECMP's hottest link is 100%." : ".");
}
