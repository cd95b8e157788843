// The header: which overlay is shown, how it is, and whatever else in the cluster needs an operator.

import { byId, count, html, render, say } from './dom.js';
import { siloLink } from './panels.js';

const SILO_FAULTS = { silent: 'is silent', halted: 'has stopped serving' };
const MAX_WARNINGS = 4;

export function showHeader(frame, overlay, { exists, isDropped }) {
  const { here, overlays, silos, status } = frame;
  const unwell = silos.filter(silo => silo.state in SILO_FAULTS);
  const siloFault = unwell.map(silo => `${silo.name} ${SILO_FAULTS[silo.state]}`).join(', ');
  const settings = Object.entries(status?.settings ?? {}).map(pair => pair.join('='));
  showPicker(exists ? overlays : [{ name: overlay }, ...overlays], overlay, siloFault);
  say(byId('kind'), status ? [status.kind, ...settings].join(' · ') : '');
  say(byId('state'), ...isDropped ? [`${overlay} was dropped`, 'bad'] : stateOf(frame, exists, siloFault));
  say(byId('connection'), `Live from ${here}`, 'good');
  showWarnings(overlays.filter(other => other.name !== overlay), silos);
}

/** @param frame The last one that came, if any did. */
export function showDisconnected(since, cause, frame) {
  const others = frame?.silos.filter(silo => silo.http && silo.name !== frame.here) ?? [];
  say(byId('state'), `Disconnected since ${since.toLocaleTimeString()}`, 'bad');
  say(byId('connection'), `Reconnecting…${cause ? ` (${cause})` : ''}`, 'bad');
  render(byId('warnings'), [others, location.search], () => others.map(({ name, http }) =>
    html('a', { class: 'pill', tone: 'accent', href: siloLink(http), 'data-key': name }, `Open ${name}`)));
}

function stateOf({ status, standstill, trouble }, exists, siloFault) {
  if (status?.lostRanges > 0) return [`Keys lost in ${count(status.lostRanges, 'range')}`, 'bad'];
  if (status?.waitingFor.length > 0) return [`Waiting for the data of ${status.waitingFor.join(', ')}`, 'bad'];
  if (standstill) return [`The store ${standstill}`, 'bad'];
  if (siloFault) return [siloFault, 'warn'];
  if (trouble) return [`Waiting: ${trouble}`, 'warn'];
  if (!exists) return ['No such overlay yet', 'quiet'];
  if (!status) return ['Reading…', 'quiet'];
  if (status.repairing) return ['Repairing', 'warn'];
  if (status.rebuilding) return ['Rebuilding', 'accent'];
  if (status.bytesToCopy > 0) return [`Copying: ${megabytes(status.bytesToCopy)} left`, 'accent'];
  if (!status.settled) return ['Repairing', 'warn'];
  if (status.missingCopies > 0) return ['Copies missing: add a silo', 'warn'];
  if (status.bytesRefused > 0) return [`A silo has no room for ${megabytes(status.bytesRefused)}`, 'warn'];
  return ['Settled', 'good'];
}

const megabytes = bytes => `${Math.ceil(bytes / 1e6).toLocaleString('en')} MB`;

const dataFault = ({ hasLostKeys, isWaiting }) => hasLostKeys ? 'keys lost' : isWaiting ? 'waiting for data' : '';

function showPicker(overlays, shown, siloFault) {
  const options = overlays.map(overlay => {
    const fault = dataFault(overlay) || siloFault || (overlay.lacksCopies ? 'copies missing' : '');
    return [overlay.name, fault ? `${overlay.name} ⚠ ${fault}` : overlay.name];
  });
  render(byId('overlay'), [options, shown], () => options.map(([value, text]) =>
    html('option', { value, selected: value === shown ? '' : null }, text)));
}

function showWarnings(others, silos) {
  const warnings = [
    ...others.filter(dataFault).map(other => ({
      text: `${other.name}: ${dataFault(other)}`, tone: 'bad', href: `?overlay=${encodeURIComponent(other.name)}`,
    })),
    ...silos.filter(silo => silo.state === 'down').map(silo => ({ text: `${silo.name} is down`, tone: 'warn' })),
  ];
  const rest = warnings.splice(MAX_WARNINGS);
  if (rest.length > 0) warnings.push({ text: `and ${rest.length} more`, tone: rest[0].tone });
  render(byId('warnings'), warnings, () => warnings.map(({ text, tone, href }) =>
    html(href ? 'a' : 'span', { class: 'pill', tone, href, 'data-key': href }, text)));
}
