// The pieces that the status page's views are made of.

const WARNING = 10;
const MAJOR = 50;
const CRITICAL = 75;
const BASE = location.pathname.replace(/\/?$/, "/"); // a proxy may serve the page under any prefix

/** Label sets travel as JSON. */
function queryString(params) {
  const given = Object.entries(params).filter(([, value]) => value != null && value !== "");
  const pairs = given.map(([name, value]) => [
    name,
    typeof value === "object" ? JSON.stringify(value) : value,
  ]);
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

const route = (view, params = {}) => `#/${view}${queryString(params)}`;

class Refusal extends Error {}

async function api(path, params = {}) {
  const url = `${location.origin}${BASE}api/v1/${path}${queryString(params)}`;
  const reply = await fetch(url, { signal: AbortSignal.timeout(60_000) });
  if (reply.headers.get("Content-Type") !== "application/json") throw new Error(`HTTP ${reply.status}`);
  const body = await reply.json();
  if (!reply.ok) throw new Refusal(body.error);
  return body.data ?? body;
}

/** For a part that a view can do without: a series may vanish between two requests. */
function orNothing(error) {
  if (!(error instanceof Refusal)) throw error;
}

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

function tone(score) {
  if (score == null) return "none";
  return score >= CRITICAL ? "critical" : score >= MAJOR ? "major" : score >= WARNING ? "minor" : "fine";
}

const badge = (score, colour = tone(score)) => el(`span.badge.${colour}`, score == null ? "–" : Math.floor(score));
const CAPACITY_AHEAD = 3 * 86400; // as in the alert rule

/** A series that is absent, or will soon be full, alerts whatever its score. */
function seriesBadge(one) {
  const filling = one?.time_to_capacity != null && one.time_to_capacity < CAPACITY_AHEAD && one.score < MAJOR;
  return one?.absent || filling ? el("span.badge.major", one.absent ? "absent" : "filling") : badge(one?.score);
}

const verdictBadge = (suspect) =>
  suspect == null ? badge(null) : suspect ? el("span.badge.major", "suspect") : el("span.badge.fine", "ok");
const empty = (text) => el("p.empty", text);
const chip = (name, value) => [el("i", name === "__name__" ? "" : `${name}=`), value];
const chips = (labels) => Object.entries(labels).map(([name, value]) => el("span.chip", chip(name, value)));
const titled = (name, labels) => el("div.chips", el("b", name), chips(labels));
const card = (title, aside, ...body) => el("section.card", el("header", el("h2", title), aside), body);
const link = (href, ...text) => el("a", { href }, text);

function bar(share) {
  const filled = el("span");
  filled.style.width = percent(share);
  return el("div.bar", filled);
}

/** Rows of [name, share, figure]. */
const shares = (rows) =>
  el(
    "div.shares",
    rows.map(([name, share, figure]) => [name, bar(share), el("span.muted", figure ?? percent(share))]),
  );

function figures(pairs) {
  return el(
    "dl.figures",
    pairs.map(([name, figure]) => el("div", el("dt", name), el("dd", figure))),
  );
}

/** Columns whose heading ends in a space may wrap. */
function table(headings, rows) {
  const cell = (content, column) => el(headings[column].endsWith(" ") ? "td.wide" : "td", content);
  const head = el(
    "tr",
    headings.map((heading) => el("th", heading)),
  );
  return el(
    "div.scrolls",
    el(
      "table",
      el("thead", head),
      el(
        "tbody",
        rows.map((row) => el("tr", row.map(cell))),
      ),
    ),
  );
}

function sparkline(values) {
  const known = values.filter((value) => value != null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const point = (value, at) => {
    const height = high > low ? (value - low) / (high - low) : 0.5;
    return `${values[at - 1] == null ? "M" : "L"}${(110 * at) / values.length} ${29 - 28 * height}h0`;
  };
  const d = values.map((value, at) => (value == null ? "" : point(value, at))).join("");
  return svg("svg", { class: "spark", viewBox: "0 0 110 30", "aria-hidden": true }, svg("path", { d }));
}

function row(href, mark, title, words, ...rest) {
  return el("a.row", { href }, mark, el("div.what", title, el("p", words)), rest);
}

const seriesRoute = ({ signal, labels }, range) => route("series/one", { signal, labels, range });

function seriesRow(one) {
  const [value, expected] = quantities([one.value, one.score >= WARNING ? one.expected : null], one.unit);
  const figure = el("div.figure", el("b", value), one.score >= WARNING && el("p", `usual ${expected}`));
  const title = titled(one.signal, one.labels);
  const range = one.leaking || one.time_to_capacity != null ? "7d" : null; // a slow move needs days to show
  return row(seriesRoute(one, range), seriesBadge(one), title, capital(one.reason), sparkline(one.recent), figure);
}

function hostRow({ host_group, labels, score, reason }) {
  return row(route("hosts/one", { host_group, labels }), badge(score), titled(host_group, labels), reason);
}

function fleetRows({ fleet, partition, suspects, no_verdict, member_count, suspect_count }) {
  const href = route("fleets/one", { fleet, partition });
  if (suspects.length) {
    const rows = suspects.map(({ member, fingerprint: [first] }) => {
      const title = titled(member, { fleet, ...partition });
      return row(
        route("fleets/one", { fleet, partition, member }),
        verdictBadge(true),
        title,
        `${first.counter} ${difference(first)}`,
      );
    });
    const others = suspect_count - suspects.length;
    return [
      rows,
      others > 0 && el("a.row", { href }, el("p", `${counted(others, "more suspect")} in ${fleet}`)),
    ];
  }
  const words = no_verdict ?? `${counted(member_count, "member")}, ${counted(suspect_count, "suspect")}`;
  return row(href, verdictBadge(no_verdict ? null : false), titled(fleet, partition), capital(words));
}

const STATE_TONES = {
  failing: "critical",
  stalled: "critical",
  empty: "minor",
  loading: "none",
  warming_up: "none",
  ok: "fine",
};
const KINDS = { signal: "series", host_group: "hosts", fleet: "fleets" }; // the view that lists each

const worstStateFirst = (tasks) =>
  Object.keys(STATE_TONES).flatMap((state) => tasks.filter((task) => task.state === state));
const stateBadge = ({ state }) => el(`span.badge.${STATE_TONES[state]}`, state.replace("_", " "));
const FLEET_TESTS = { sign: "sign test", tukey_depth: "Tukey depth", lof: "LOF" };
/** An entry of a fingerprint, with its two figures in the counter's unit. */
function difference({ reason, kind, test, value, peers, unit }) {
  const [own, theirs] = quantities([value, peers], unit).map((text) => (kind === "spread" ? "±" : "") + text);
  return `${reason.split(":")[0]}: ${own} against ${theirs} (${FLEET_TESTS[test]})`;
}

const taskRow = (task) => row(route("signals"), stateBadge(task), el("b", task.name), task.reason);

/** Links to the pages before and after, where there are any. */
function pager(view, params, total, size) {
  const offset = Number(params.offset ?? 0);
  const to = (text, start) => link(route(view, { ...params, offset: start || null }), text);
  const last = Math.min(offset + size, total);
  return (
    total > size &&
    el(
      "div.row",
      el(
        "p.what",
        `${(offset + 1).toLocaleString("en")} to ${last.toLocaleString("en")} of ${total.toLocaleString("en")}`,
      ),
      offset > 0 && to("Previous", Math.max(offset - size, 0)),
      last < total && to("Next", last),
    )
  );
}
