// The last steps as small charts. They share one axis, the step's number, so they still show the last churn after a quiet hour.

import { html, number, say, short, svg } from './dom.js';

const [LEFT, TOP, BOTTOM] = [30, 5, 88];

const gap = survey => survey ? `${survey.gapConverged ? '' : '≤ '}${survey.gap.toFixed(survey.gap < .01 ? 5 : 3)}` : '–';
const cost = step => step.messages / Math.max(1, step.changed);

const CHARTS = [
  {
    id: 'nodes', title: 'Nodes', rows: 'steps', headline: step => number(step?.nodes),
    now: status => status?.waitingFor.length > 0 ? null : status,
    series: [{ name: 'n', read: step => step.nodes, area: true }],
  },
  { id: 'gap', title: 'Spectral gap', rows: 'surveys', headline: gap, series: [{ name: '1 − λ₂', read: survey => survey.gap, area: true }] },
  {
    id: 'degree', title: 'Degree', rows: 'surveys', headline: survey => survey ? `${number(survey.maxDegree)} · ${number(survey.meanDegree)}` : '–',
    series: [{ name: 'highest', read: survey => survey.maxDegree }, { name: 'mean', read: survey => survey.meanDegree, tone: 'second' }],
  },
  {
    id: 'spare', title: 'Spare and Low', rows: 'steps', kind: 'dex', headline: step => `${short(step?.spare)} · ${short(step?.low)}`,
    series: [
      { name: 'Spare', read: step => step.spare }, { name: 'Low', read: step => step.low, tone: 'second' },
      { name: 'threshold', read: step => step.threshold, tone: 'bad', style: 'limit' },
    ],
  },
  {
    id: 'cost', title: 'Repair cost', rows: 'steps', isLog: true, headline: step => number(step && Math.round(cost(step))),
    series: [{ name: 'messages per node changed', read: cost, style: 'bars' }],
  },
];

export class Charts {
  #cards; #history; #status;

  constructor(element) {
    this.#cards = CHARTS.map(chart => {
      const [value, plot] = [html('strong', { id: `${chart.id}-now` }), svg('svg', { role: 'img', 'aria-label': `${chart.title}, step by step` })];
      const legend = chart.series.map(({ name, tone = 'accent' }) => html('span', { class: 'dotted', tone }, name));
      const card = { chart, value, plot, element: html('figure', { class: 'card' }, html('h2', {}, chart.title), value, html('p', {}, legend), plot) };
      plot.onpointermove = event => this.#draw(card, event.offsetX);
      plot.onpointerleave = () => this.#draw(card);
      return card;
    });
    element.append(...this.#cards.map(card => card.element));
    new ResizeObserver(() => this.show(this.#history, this.#status)).observe(element);
  }

  show(history, status) {
    [this.#history, this.#status] = [history, status];
    const kind = status?.kind;
    for (const card of this.#cards) card.element.hidden = (card.chart.kind ?? kind) !== kind;
    for (const card of this.#cards) this.#draw(card);
  }

  #draw({ chart, value, plot }, pointer) {
    const steps = this.#history?.steps ?? [];
    const all = this.#history?.[chart.rows] ?? [];
    const stepOf = row => row.number ?? row.step;
    const last = Math.max(steps.at(-1)?.number ?? 0, ...all.slice(-1).map(stepOf));
    const first = Math.min(steps[0]?.number ?? last, last - 1);
    const rows = all.filter((row, index) => index === all.length - 1 || stepOf(all[index + 1]) > first);
    const right = plot.clientWidth;
    const x = row => LEFT + (right - LEFT) * Math.max(0, stepOf(row) - first) / (last - first);
    const pointed = pointer === undefined ? null : rows.findLast(row => x(row) <= pointer + 1) ?? rows[0];
    say(value, chart.headline(pointed ?? chart.now?.(this.#status) ?? rows.at(-1)));
    if (rows.length === 0) return plot.replaceChildren();

    const most = Math.max(1e-9, ...chart.series.flatMap(({ read }) => rows.map(row => read(row) ?? 0)));
    const top = chart.isLog ? 100 ** Math.max(1, Math.ceil(Math.log10(most) / 2)) : roundedUp(most);
    const y = level => BOTTOM - (BOTTOM - TOP) * (chart.isLog ? Math.log(Math.max(1, level)) / Math.log(top) : level / top);
    const levels = chart.isLog ? [1, Math.sqrt(top), top] : [0, top / 2, top];
    plot.replaceChildren(
      ...levels.flatMap(level => [
        svg('line', { class: 'rule', x1: LEFT, x2: right, y1: y(level), y2: y(level) }),
        svg('text', { x: LEFT - 5, y: y(level) + 3, 'text-anchor': 'end' }, short(level)),
      ]),
      ...chart.series.flatMap(series => marks(series, rows.map(row => [x(row), y(series.read(row) ?? 0)]), right)),
      ...pointed ? [svg('line', { class: 'cursor', x1: x(pointed), x2: x(pointed), y1: TOP, y2: BOTTOM })] : [svg('text', { x: LEFT, y: BOTTOM + 14 }, number(Math.max(0, first)))],
      svg('text', { x: right, y: BOTTOM + 14, 'text-anchor': 'end' }, `step ${number(pointed ? stepOf(pointed) : last)}`));
  }
}

function marks({ tone = 'accent', style = 'line', area }, points, right) {
  if (style === 'bars') {
    const bars = svg('path', { class: style, tone, d: points.map(([x, y]) => `M${x} ${BOTTOM}V${y}`).join('') });
    bars.style.strokeWidth = Math.min(5, .7 * (right - LEFT) / points.length);
    return [bars];
  }
  const d = `M${points.join('L')}`;
  return [
    ...area ? [svg('path', { class: 'area', tone, d: `${d}V${BOTTOM}H${points[0][0]}Z` })] : [],
    svg('path', { class: style, tone, d }),
    ...style === 'line' ? (points.length < 12 ? points : points.slice(-1)).map(([cx, cy]) => svg('circle', { tone, cx, cy, r: 2.5 })) : [],
  ];
}

function roundedUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * [1, 2, 3, 4, 6, 8, 10].find(multiple => unit * multiple >= value * .999999);
}
