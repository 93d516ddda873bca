// Sorts messages by whom they are with.

import { directory, nameOf, talkgroup } from '../../core/directory.js';
import { session } from '../../core/session.js';
import { state } from '../../core/state.js';
import { ms } from '../../core/time.js';
import { groupContact, partyContact } from '../../desk/contacts.js';

/**
 * @typedef {object} Conversation
 * @property {string} key
 * @property {string} name
 * @property {import('../../desk/contacts.js').Contact | null} contact is null between two other parties
 * @property {pb.Message[]} messages oldest first
 */

/** @param {pb.Message} message */
export const isUnread = (message) => session.desk > 0 && message.deliveries.some((d) => d.desk === session.desk && d.state === 'DELIVERY_STATE_DELIVERED');

/** @param {pb.Message} message */
export const isToDesks = (message) => message.deliveries.some((d) => d.desk) || directory.desks.has(message.to);

/** @param {pb.Message} message */
function contactOf(message) {
  const { from, fromName, to, toName, line, deliveries } = message;
  const group = talkgroup(to);
  if (group) return groupContact(group);
  if (line === 0 && (from === session.desk || !isToDesks(message))) return partyContact(to, toName, deliveries[0]?.line ?? 0);
  return isToDesks(message) ? partyContact(from, fromName, line) : null;
}

/** @param {pb.Message} message */
export const keyOf = (message) => contactOf(message)?.key ?? [message.from, message.to].sort().join(' ');

/** The latest first. @returns {Conversation[]} */
export function conversations() {
  const newestFirst = [...state.messages.values()].map((message) => ({ message, at: ms(message.createTime) })).sort((a, b) => b.at - a.at);
  return [...Map.groupBy(newestFirst.map(({ message }) => message), keyOf)].map(([key, messages]) => {
    const [last] = messages;
    const contact = contactOf(last);
    return { key, contact, name: contact?.name ?? `${nameOf(last.from, last.fromName)} ↔ ${nameOf(last.to, last.toName)}`, messages: messages.reverse() };
  });
}
