// One box that finds a train, a group, a desk or a radio.

import { allTalkgroups, directory, matcher, trainName } from '../core/directory.js';
import { h, valueOf } from '../core/dom.js';
import { t } from '../core/language.js';
import { RadioSearch } from '../core/radiosearch.js';
import { allTrains } from '../core/state.js';
import { deskContact, groupContact, radioContact, trainContact } from '../desk/contacts.js';
import { empty, lineBadge } from '../widgets/controls.js';
import { icon } from '../widgets/icons.js';
import { showContact } from './contact.js';

const OF_EACH_KIND = 6;

const radios = new RadioSearch(OF_EACH_KIND);
let query = '';
let focused = false;
let highlighted = 0;

function find() {
  const matches = matcher(query);
  const isExact = (/** @type {pb.Train} */ { serviceNumber, unit }) => Number([serviceNumber, String(unit)].includes(query.trim()));
  const first = /** @template T @param {T[]} list */ (list) => list.slice(0, OF_EACH_KIND);
  return [
    ...first(allTrains().filter((train) => matches(trainName(train))).sort((a, b) => isExact(b) - isExact(a))).map(trainContact),
    ...first(allTalkgroups().filter((group) => matches(group.name, group.number))).map(groupContact),
    ...first([...directory.desks.values()].filter((desk) => matches(desk.name, desk.number, desk.user))).map(deskContact),
    // The server's answer may be to what was typed a moment ago.
    ...radios.radios.filter((radio) => matches(radio.name, radio.number)).map(radioContact),
  ];
}

/** While the box has the focus, Space types and does not talk. */
function leave() {
  query = '';
  document.getElementById('search')?.blur();
}

/** @param {import('../desk/contacts.js').Contact} contact */
function choose(contact) {
  leave();
  showContact(contact);
}

export function searchBox() {
  const open = focused && query.trim() !== '';
  const found = open ? find() : [];
  const label = t('Find a radio, name, group or train', '搜索电台、名称、通话组或列车');
  const more = radios.total - radios.radios.length;
  return h('div.search', null,
    icon('search'),
    h('input', {
      id: 'search', placeholder: label, autocomplete: 'off', maxlength: 64, '.value': query,
      role: 'combobox', 'aria-label': label, 'aria-expanded': open, 'aria-controls': 'found', 'aria-activedescendant': open ? `found-${highlighted}` : null,
      onfocus: () => (focused = true),
      onblur: () => (focused = false),
      oninput: (/** @type {Event} */ event) => {
        [query, highlighted] = [valueOf(event), 0];
        radios.find(query);
      },
      onkeydown: (/** @type {KeyboardEvent} */ event) => steer(event, found),
    }),
    h('kbd', null, '/'),
    open && h('div.results', { id: 'found', role: 'listbox', onpointerdown: (/** @type {Event} */ event) => event.preventDefault() },
      found.map((contact, i) => h('div.result', { key: contact.key, id: `found-${i}`, role: 'option', 'aria-selected': i === highlighted, onclick: () => choose(contact) },
        icon(contact.kind), h('strong.clip', null, contact.name), h('span.dim.clip', null, contact.detail), contact.lines.slice(0, 6).map(lineBadge))),
      found.length === 0 ? empty(t('Nothing matches.', '没有匹配项。')) : more > 0 && empty(t(`${more} more radios match. Type more.`, `另有 ${more} 个电台匹配，请继续输入。`))));
}

/** @param {KeyboardEvent} event @param {import('../desk/contacts.js').Contact[]} found */
function steer(event, found) {
  if (event.isComposing) return;
  const step = { ArrowDown: 1, ArrowUp: found.length - 1 }[event.key];
  if (event.key === 'Escape') {
    leave();
  } else if (step && found.length > 0) {
    event.preventDefault();
    highlighted = (highlighted + step) % found.length;
  } else if (event.key === 'Enter' && found[highlighted]) {
    // Otherwise the same stroke would press the dialog's first button.
    event.preventDefault();
    choose(found[highlighted]);
  }
}
