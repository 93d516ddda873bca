// The gRPC services, as gRPC-Web with JSON. api.d.ts gives their types.

import { leaveNode, nodeBase, nodeCount } from './nodes.js';

const CALL_LIMIT_MS = 15_000;
const PREFIX_BYTES = 5;
const TRAILER_FLAG = 0x80;

/** @template T @typedef {T extends object ? {[K in keyof T]?: Some<T[K]>} : T} Some */

export class Refusal extends Error {
  /** @param {string} reason @param {string} message @param {boolean} abandoned by the page itself */
  constructor(reason, message, abandoned = false) {
    super(message);
    this.reason = reason;
    this.abandoned = abandoned;
  }
}

export const credentials = { token: () => '', onEnded: () => {} };

/**
 * @template {keyof pb.Methods} M
 * @param {M} method @param {Some<pb.Methods[M][0]>} request @param {number} limit in ms
 * @returns {Promise<pb.Methods[M][1]>}
 */
export async function call(method, request, limit = CALL_LIMIT_MS) {
  const [response] = await collect(method, request, AbortSignal.timeout(limit));
  return response;
}

/**
 * @template {keyof pb.Methods} M
 * @param {M} method @param {Some<pb.Methods[M][0]>} request @param {AbortSignal} [signal]
 * @returns {Promise<pb.Methods[M][1][]>}
 */
export async function collect(method, request, signal) {
  const responses = [];
  for await (const response of stream(method, request, signal)) responses.push(response);
  return responses;
}

/**
 * @template {keyof pb.Methods} M
 * @param {M} method @param {Some<pb.Methods[M][0]>} request @param {AbortSignal} [signal]
 * @returns {AsyncGenerator<pb.Methods[M][1]>}
 */
export async function* stream(method, request, signal) {
  for (let tries = 1; ; tries++) {
    const base = nodeBase();
    try {
      return yield* streamFrom(base, method, request, signal);
    } catch (error) {
      const reason = error instanceof Refusal && !error.abandoned ? error.reason : '';
      if (reason === 'standby' || reason === 'offline') leaveNode(base);
      // A command that got no answer may have been carried out, and so is never repeated.
      if (reason !== 'standby' || tries >= nodeCount) throw error;
    }
  }
}

/** @param {string} base @param {string} method @param {unknown} request @param {AbortSignal} [signal] */
async function* streamFrom(base, method, request, signal) {
  const json = new TextEncoder().encode(JSON.stringify(request));
  const body = new Uint8Array(PREFIX_BYTES + json.length);
  new DataView(body.buffer).setUint32(1, json.length);
  body.set(json, PREFIX_BYTES);
  const headers = { 'Content-Type': 'application/grpc-web+json', Authorization: `Bearer ${credentials.token()}` };
  let outcome;
  try {
    const response = await fetch(`${base}crossline.v1.${method}`, { method: 'POST', headers, body, signal, credentials: 'omit' });
    outcome = response.headers;
    for await (const { last, text } of frames(response)) {
      if (last) outcome = new Headers(text.trim().split('\r\n').map((line) => /** @type {[string, string]} */ (line.split(/:(.*)/, 2))));
      else yield JSON.parse(text);
    }
  } catch {
    throw new Refusal('offline', '', signal?.reason?.name === 'AbortError');
  }
  if (outcome.get('grpc-status') === '0') return;
  const refusal = new Refusal(reasonIn(outcome), decodeURIComponent(outcome.get('grpc-message') ?? ''));
  if (refusal.reason === 'not_logged_in') credentials.onEnded();
  throw refusal;
}

/** @param {Response} response */
async function* frames(response) {
  const reader = response.ok ? response.body?.getReader() : undefined;
  if (!reader) return;
  const decoder = new TextDecoder();
  let pending = new Uint8Array();
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const joined = new Uint8Array(pending.length + chunk.value.length);
      joined.set(pending);
      joined.set(chunk.value, pending.length);
      for (pending = joined; pending.length >= PREFIX_BYTES;) {
        const end = PREFIX_BYTES + new DataView(pending.buffer, pending.byteOffset).getUint32(1);
        if (pending.length < end) break;
        yield { last: pending[0] === TRAILER_FLAG, text: decoder.decode(pending.subarray(PREFIX_BYTES, end)) };
        pending = pending.subarray(end);
      }
    }
  } finally {
    reader.cancel().catch(() => {}); // a reader that has failed has said so above
  }
}

/**
 * The status is protobuf, and ends with an ErrorInfo whose first field is the reason.
 * @param {Headers} outcome
 */
function reasonIn(outcome) {
  if (!outcome.has('grpc-status')) return 'offline';
  const status = atob(outcome.get('grpc-status-details-bin') ?? '');
  return /.*google\.rpc\.ErrorInfo..\n.([a-z_]+)/s.exec(status)?.[1] ?? 'internal_error';
}

/** @param {string} base64 */
export function bytesOf(base64) {
  const text = atob(base64);
  return new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
}

/** @param {Blob} blob @returns {Promise<string>} */
export function base64Of(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).replace(/^.*,/, ''));
    reader.onerror = () => reject(new Refusal('bad_file', reader.error?.message ?? ''));
    reader.readAsDataURL(blob);
  });
}
