// The questions, and the fields of their forms. A field's key is the command's flag.
//
// scale: how its slider steps. value: what it starts from where there is no file. withFile: the same with a file that
// is no scenario. start: where its slider rests while it is blank. of: "form" if it describes what a file would, and
// "scenario" if it needs one, and "tables" if it needs a table of links. only: the one route that takes it. isKept: it
// starts from its value with a scenario too.

const field = (key, label, scale, value, more = {}) => ({ key, label, scale, value, ...more });
const optional = (key, label, scale, start, help) => field(key, label, scale, "", { start, help });
const target = (key, label, value, more = {}) =>
  field(key, label, "share", value, { withFile: value, isTarget: true, ...more });
const ofForm = (each) => ({ ...each, of: "form" });

const plans = ofForm({
  key: "plan",
  label: "Plans",
  type: "plans",
  value: ["300,100 Mbit/s,3 Mbit/s", "50,1 Gbit/s,8 Mbit/s"],
});
const capacity = (value, label = "Capacity of the link") => field("capacity", label, "size", value);
const buffer = field("buffer", "Buffer", "size", "10 ms", {
  withFile: "10 ms",
  help: "A time, an amount like 256 kB, or 40 packets",
});
const packet = ofForm(optional("packet", "Packet size", "size", "1500 B", "Give it if the buffer holds few packets"));
const slow = target("slow", "Downloads that may start below 80% of the plan", "1%");
const loss = target("loss", "Traffic that may be lost", "0.01%", { withFile: "0.1%" });
const judged = (each) => ({ ...each, only: "report" });
const whichClass = (key, label) => ({ key, label, type: "class", of: "scenario" });
const countOfClass = [
  whichClass("count_of", "Class to change"),
  { ...field("count", "Its count", "count", ""), of: "scenario" },
];
const sender = (peak, mean, burst) =>
  [
    field("peak", "Rate of one while it sends", "size", peak),
    field("mean", "Mean rate of one", "size", mean),
    field("mean_on", "Length of a burst", "size", burst, {
      help: "A time or an amount. Left blank, the answer is a safe bound",
    }),
  ].map(ofForm);
const senders = [
  ofForm(field("count", "Senders", "count", "250")),
  ...sender("100 Mbit/s", "3 Mbit/s", "2 s"),
  ...countOfClass,
];
const stream = [ofForm(field("count", "Senders", "count", "1")), ...sender("20 Mbit/s", "5 Mbit/s", "40 ms")];
const rate = field("rate", "Rate of the limit", "size", "10 Mbit/s");
const per = {
  key: "per",
  label: "One bucket for",
  type: "choice",
  of: "file",
  choices: { "": "all traffic", client: "each client" },
};
const tool = {
  key: "for",
  label: "Show as configuration for",
  type: "choice",
  only: "answer",
  choices: { "": "nothing", nginx: "nginx", envoy: "Envoy", tc: "tc" },
};
const erlangs = ofForm(field("erlangs", "Calls offered at once, in erlangs", "size", "10"));
const blocking = target("blocking", "Calls that may be refused", "1%");

const rtt = field("rtt", "Round trip", "size", "40 ms", { start: "40 ms", help: "With empty queues, as ping shows it" });
const ofTcp = [
  rtt,
  {
    key: "congestion_control",
    label: "Congestion control",
    type: "choice",
    choices: { "": "CUBIC, or as in the file", bbr: "BBR" },
  },
];
const longDownload = [
  ofForm(field("constant", "Rate at which the server can send", "size", "1 Gbit/s")),
  ofForm({ key: "transport", type: "fixed", value: "tcp" }),
  ofForm(field("connections", "Connections", "count", "1")),
  ...ofTcp,
];
const downloaders = [
  ofForm(field("count", "Subscribers", "count", "20")),
  ofForm(field("peak", "Their plan", "size", "50 Mbit/s")),
  ofForm(field("mean", "Busy-hour mean of one", "size", "1 Mbit/s")),
  ofForm(field("mean_on", "Mean size of a download", "size", "1 MB")),
  ...countOfClass,
  ...ofTcp,
];

const ofTables = (each) => ({ ...each, of: "tables" });
const always = (key, label, value, more = {}) => field(key, label, "size", value, { withFile: value, isKept: true, ...more });
const tables = [
  { key: "subscribers", label: "Subscribers", type: "file" },
  optional("mean", "Busy-hour mean of one subscriber", "size", "3 Mbit/s", "Needed unless the tables give loads or means"),
  optional("mean_on", "Size of a download", "size", "10 MB", "An amount, or its time at the plan's rate"),
].map(ofTables);
const growth = always("growth", "Growth in a year", "25%");
const grown = [growth, always("after", "After", "0 years", { start: "1 years" })];
const direction = { key: "direction", label: "Direction", type: "choice", choices: { "": "down", up: "up" } };
const ownCharts = judged({ key: "link", label: "Link to draw", type: "text", value: "", help: "Or click a link's name" });
const aboutANetwork = (id, title, ask, fields) => ({
  id,
  group: "Networks",
  title,
  ask,
  takes: ["network", "links"],
  needs: "Drop a table of links and one of subscribers, LibreQoS's two files, or a scenario with [[link]] tables.",
  fields: [...tables, { ...rtt, value: "" }, ...fields, slow, direction, ownCharts],
});

const requests = [
  ofForm(field("arrivals", "Requests", "size", "200/s")),
  field("service", "Time that one holds a worker", "size", "120 ms", {
    help: "With a log, leave it blank for the logged durations",
  }),
];
const burstyClient = [
  ofForm(field("peak", "Requests of one while it is active", "size", "40/s")),
  ofForm(field("mean_on", "Time that it is active", "size", "1 s")),
  ofForm(field("mean_off", "Time that it is quiet", "size", "3 s")),
  ofForm({ key: "spacing", type: "fixed", value: "poisson" }),
  { ...requests[1], value: "50 ms" },
];
const impatience = [
  optional("places", "Room to wait", "count", "10", "Left blank, there is no limit"),
  optional("patience", "Mean time before one gives up", "size", "2 s", "Left blank, none does"),
];
const inTime = (wait, share) => [
  field("delay", "Wait to stay within", "size", wait, { withFile: wait, isTarget: true }),
  field("quantile", "Share that must stay within it", "size", share, { withFile: share, isTarget: true }),
];
const workers = (count) => field("servers", "Workers", "count", count, { withFile: count });
const POOLS = ["pool", "log", "requests", "calls"];
const overTheDay = (id, title, fields) => ({
  id,
  group: "Workers",
  title,
  ask: "size-servers",
  takes: POOLS.slice(1),
  needs: "Drop an access log with durations, or a table of calls by half-hour, like those in examples/pools.",
  fields: [requests[1], ...fields, impatience[1]],
});

const MODELS = ["scenario", "targets"];
const QUEUES = [...MODELS, "trace", "requests"];

// takes: the kinds of file that it can be asked of. Questions of one group share what was typed.
export const QUESTIONS = [
  {
    id: "uplink",
    group: "Subscribers",
    title: "What uplink do my subscribers need?",
    ask: "size-capacity",
    takes: MODELS,
    fields: [plans, ...countOfClass, slow],
  },
  {
    id: "speed",
    group: "Subscribers",
    title: "What speed do my subscribers get?",
    ask: "speed",
    takes: MODELS,
    fields: [plans, ...countOfClass, capacity("3 Gbit/s"), judged(slow)],
  },
  {
    id: "homes",
    group: "Subscribers",
    title: "How many subscribers fit?",
    ask: "admit",
    takes: MODELS,
    fields: [
      ofForm(field("peak", "Their plan", "size", "1 Gbit/s")),
      ofForm(field("mean", "Busy-hour mean of one", "size", "5 Mbit/s")),
      whichClass("class", "Class to fill"),
      capacity("8.6 Gbit/s"),
      slow,
    ],
  },
  {
    id: "download",
    group: "TCP",
    title: "How long does a download take?",
    ask: "speed",
    takes: MODELS,
    fields: [...downloaders, capacity("150 Mbit/s"), judged(slow)],
  },
  {
    id: "pages",
    group: "TCP",
    title: "What capacity loads 95% of pages in time?",
    ask: "size-capacity",
    takes: MODELS,
    fields: [
      ...downloaders,
      always("volume", "Size of a page", "1 MB"),
      always("within", "Time to load it", "0.6 s"),
      // The search simulates packets, which takes longer than the charts' usual budget.
      { key: "budget", type: "fixed", value: "10s" },
    ],
  },
  {
    id: "bloat",
    group: "TCP under load",
    title: "How long is the delay under load?",
    ask: "delay",
    takes: MODELS,
    fields: [
      ...longDownload,
      capacity("100 Mbit/s"),
      { ...buffer, value: "200 ms" },
      { key: "quantile", type: "fixed", value: "0.99" },
      judged(field("delay", "Wait that 99% must stay within", "size", "50 ms", { withFile: "50 ms", isTarget: true })),
    ],
  },
  {
    id: "busy",
    group: "TCP under load",
    title: "What buffer keeps the link busy?",
    ask: "size-buffer",
    takes: MODELS,
    fields: [
      ...longDownload,
      capacity("100 Mbit/s"),
      judged({ ...buffer, label: "Its present buffer", value: "200 ms" }),
    ],
  },
  {
    id: "policed",
    group: "TCP under load",
    title: "What does TCP get through a policer?",
    ask: "limit",
    takes: MODELS,
    fields: [...longDownload, rate, field("burst", "Its burst", "size", "30 kB")],
  },
  aboutANetwork("bottleneck", "Where is the bottleneck?", "speed", grown),
  aboutANetwork("room", "How many more can I sell, and where?", "admit", grown),
  aboutANetwork("upgrades", "What must I upgrade, and when?", "forecast", [
    growth,
    always("years", "Years to plan for", "3"),
    { key: "ports", label: "Ports and prices", type: "text", value: "", help: "Like 1G=400,10G=2500" },
  ]),
  aboutANetwork("failures", "Which failure hurts most?", "speed", [
    ...grown,
    { key: "fail", type: "fixed", value: "each", only: "answer" },
  ]),
  {
    id: "upgrade",
    group: "Monitoring",
    title: "When must I upgrade?",
    ask: "forecast",
    takes: ["monitoring"],
    needs: "Drop the link's monitoring data: an MRTG log, an RRD, or an export of Grafana, Prometheus or Zabbix.",
    fields: [
      capacity(""),
      optional("peak", "The users' fastest plan", "size", "1 Gbit/s", "It sets the safe load, which is otherwise 80%"),
      optional("growth", "Growth in a year", "size", "30%", "Left blank, it comes from the history"),
    ],
  },
  {
    id: "capacity",
    group: "Streams",
    title: "What capacity does this traffic need?",
    ask: "size-capacity",
    takes: QUEUES,
    fields: [...senders, buffer, packet, loss],
  },
  {
    id: "loss",
    group: "Streams",
    title: "How much is lost?",
    ask: "loss",
    takes: QUEUES,
    fields: [...senders, capacity("1.5 Gbit/s"), buffer, packet, judged(loss)],
  },
  {
    id: "delay",
    group: "Streams",
    title: "How long does traffic wait?",
    ask: "delay",
    takes: QUEUES,
    fields: [
      ...senders,
      capacity("1.5 Gbit/s"),
      buffer,
      packet,
      { key: "quantile", type: "fixed", value: "0.99" },
      judged(field("delay", "Wait that 99% must stay within", "size", "5 ms", { withFile: "5 ms", isTarget: true })),
    ],
  },
  {
    id: "buffer",
    group: "Streams",
    title: "What buffer is enough?",
    ask: "size-buffer",
    takes: QUEUES,
    fields: [...senders, capacity("1.5 Gbit/s"), packet, loss],
  },
  {
    id: "streams",
    group: "Streams",
    title: "How many streams fit?",
    ask: "admit",
    takes: MODELS,
    fields: [
      ...sender("100 Mbit/s", "3 Mbit/s", "2 s"),
      whichClass("class", "Class to fill"),
      capacity("1.5 Gbit/s"),
      buffer,
      packet,
      loss,
    ],
  },
  {
    id: "classes",
    group: "Classes",
    title: "What capacity keeps every class's target?",
    ask: "size-capacity",
    takes: ["targets"],
    needs: "Drop a scenario whose classes have targets, like examples/branch.toml, or write one below.",
    fields: [...countOfClass],
  },
  {
    id: "burst",
    group: "Rate limits",
    title: "What burst does a policer or a rate limit need?",
    ask: "size-burst",
    takes: QUEUES,
    fields: [
      ...stream,
      rate,
      target("loss", "Traffic that may be refused", "0.1%", { withFile: "0", start: "0.1%" }),
      per,
      tool,
    ],
  },
  {
    id: "limit",
    group: "Rate limits",
    title: "What does my limit refuse?",
    ask: "limit",
    takes: QUEUES,
    fields: [...stream, rate, field("burst", "Its burst", "size", "100 kB"), per, tool],
  },
  {
    id: "gateway",
    group: "Rate limits",
    title: "What do limits on requests and tokens a minute refuse?",
    ask: "limit",
    takes: ["log", "requests"],
    needs: "Drop a log with each request's time and tokens, like examples/pools/prompts.csv.gz.",
    fields: [
      always("rpm", "Requests a minute", "100"),
      always("tpm", "Tokens a minute", "200000"),
      judged(target("loss", "Requests that may be refused", "1%")),
    ],
  },
  {
    id: "workers",
    group: "Workers",
    title: "How many workers do I need?",
    ask: "size-servers",
    takes: POOLS,
    fields: [...requests, ...countOfClass, ...impatience, ...inTime("50 ms", "99%")],
  },
  {
    id: "bursty-workers",
    group: "Workers for bursts",
    title: "How many workers do bursty clients need?",
    ask: "size-servers",
    takes: ["pool"],
    fields: [
      ofForm(field("count", "Clients", "count", "10")),
      ...burstyClient,
      ...countOfClass,
      ...impatience,
      ...inTime("50 ms", "99%"),
    ],
  },
  {
    id: "pool-wait",
    group: "Workers",
    title: "How long do requests wait for a worker?",
    ask: "delay",
    takes: POOLS,
    fields: [
      ...requests,
      ...countOfClass,
      workers("28"),
      ...impatience,
      { key: "quantile", type: "fixed", value: "0.99" },
      judged({ ...inTime("150 ms")[0], label: "Wait that 99% must stay within" }),
    ],
  },
  {
    id: "clients",
    group: "Workers for bursts",
    title: "How many clients can the workers take?",
    ask: "admit",
    takes: ["pool"],
    fields: [...burstyClient, whichClass("class", "Class to fill"), workers("28"), ...impatience, ...inTime("50 ms", "99%")],
  },
  overTheDay("schedule", "How many workers or agents in each interval?", [
    optional("every", "Length of an interval", "size", "30 min", "A table has its own. A log needs one"),
    ...inTime("20 s", "80%"),
  ]),
  overTheDay("spare", "How many spare workers must an autoscaler keep?", [
    always("startup", "Time to start one", "2 min"),
    ...inTime("50 ms", "99%"),
  ]),
  {
    id: "outage",
    group: "Outages",
    title: "What does an outage leave behind?",
    ask: "recover",
    takes: QUEUES,
    fields: [
      ofForm(field("constant", "Arrivals", "size", "1000 messages/s")),
      capacity("1500 messages/s", "What the link or the consumer takes"),
      field("outage", "Length of the outage", "size", "10 min", { withFile: "10 min" }),
    ],
  },
  {
    id: "drain",
    group: "Outages",
    title: "What capacity drains the backlog in time?",
    ask: "recover",
    takes: QUEUES,
    fields: [
      ofForm(field("constant", "Arrivals", "size", "1000 messages/s")),
      field("outage", "Length of the outage", "size", "10 min", { withFile: "10 min" }),
      always("within", "Time to drain in", "5 min"),
    ],
  },
  {
    id: "lines",
    group: "Calls",
    title: "How many lines do the calls need?",
    ask: "size-capacity",
    takes: MODELS,
    fields: [erlangs, blocking],
  },
  {
    id: "blocking",
    group: "Calls",
    title: "How many calls are refused?",
    ask: "blocking",
    takes: MODELS,
    fields: [erlangs, field("capacity", "Lines", "count", "15"), judged(blocking)],
  },
];

// The question that a file is most likely meant for.
export function likelyQuestion({ kind, capacity, buffer, outage, servers, are_subscribers, classes }) {
  const ofScenario = () => {
    const isCounted = classes.every((each) => each.count > 0);
    if (outage && capacity) return "outage";
    if (are_subscribers && !buffer) return !capacity ? "uplink" : isCounted ? "speed" : "homes";
    if (!capacity) return "capacity";
    return !isCounted ? "streams" : buffer ? "loss" : "delay";
  };
  const ofNetwork = are_subscribers ? "bottleneck" : "delay";
  const byKind = { targets: "classes", trace: "capacity", requests: "burst", monitoring: "upgrade" };
  const ofPools = { pool: servers ? "pool-wait" : "workers", log: "workers", calls: "schedule" };
  const id = { ...byKind, ...ofPools, network: ofNetwork, links: ofNetwork, subscribers: ofNetwork }[kind] ?? ofScenario();
  return QUESTIONS.find((question) => question.id === id);
}

export const MORE = {
  key: "more",
  label: "More flags",
  type: "text",
  value: "",
  help: "As the command takes them, like --direction in",
};
