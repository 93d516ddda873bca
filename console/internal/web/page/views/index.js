// The views. To add one, write its module and list it here.

import { admin } from './admin/view.js';
import { alerts } from './alerts.js';
import { field } from './field/view.js';
import { messages } from './messages/view.js';
import { network } from './network/view.js';
import { replay } from './replay/view.js';
import { system } from './system/view.js';
import { talkgroups } from './talkgroups/view.js';

/**
 * @typedef {object} View
 * @property {string} id its address after the #, and its class
 * @property {() => string} title
 * @property {import('../widgets/icons.js').Icon} icon
 * @property {() => import('../core/dom.js').Child} render
 * @property {() => boolean} [allowed]
 * @property {() => number} [waiting] how many things in it need attention
 */

export const views = () => [network, talkgroups, messages, field, alerts, replay, system, admin].filter((view) => view.allowed?.() ?? true);

export const currentView = () => views().find((view) => `#${view.id}` === location.hash) ?? network;
