// The WebRTC connection: the microphone one way, and the server's mix of the desk's calls the other.

import { call } from '../core/api.js';
import { audioElement } from '../core/dom.js';
import { t } from '../core/language.js';
import { redraw } from '../core/redraw.js';
import { session } from '../core/session.js';
import { pause, SECOND } from '../core/time.js';
import { connection } from '../core/watch.js';
import { duplexCalls } from './calls.js';
import { microphone, openMicrophone } from './microphone.js';
import { gains } from './selection.js';

const CONNECT_LIMIT = 10 * SECOND;
const GATHER_LIMIT = 3 * SECOND;

const speaker = audioElement('speaker');

/** @typedef {{peer: RTCPeerConnection, channel: RTCDataChannel, sender: RTCRtpSender, epoch: string, sent: string}} Link */

/** @type {Link | null} */
let link = null;
let keyed = false;
let failures = 0;
let retryAt = 0;
let replaced = false;
/** An offer that arrived after a newer one would replace it. */
let offering = false;
/** The browser found no interface. It uses loopback only once the microphone has been allowed. */
let noInterface = false;

export const audioIsUp = () => link?.channel.readyState === 'open';

/** Connects when it can, and tells the server what has changed. */
export function keepAudio() {
  if (!session.desk) return;
  if (link && link.epoch !== connection.epoch) drop(link);
  if (!link && !offering && connection.live && !replaced && performance.now() >= retryAt) connect();
  const callIds = duplexCalls().map(({ id }) => id);
  if (callIds.length === 0) microphone.muted = false;
  // The room is never sent unless the key is down or a call is open.
  if (microphone.track) microphone.track.enabled = keyed || (callIds.length > 0 && !microphone.muted);
  if (!link || !audioIsUp()) return;
  if (link.sender.track !== microphone.track) link.sender.replaceTrack(microphone.track).catch(() => {}); // it has just closed
  const control = JSON.stringify({ keyed, callIds, gains: gains() });
  if (control !== link.sent) link.channel.send(link.sent = control);
}

/** @param {boolean} down */
export function setKeyed(down) {
  keyed = down;
  keepAudio();
}

async function connect() {
  if (retryAt === 0) openMicrophone();
  const peer = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
  const { sender } = peer.addTransceiver('audio');
  const channel = peer.createDataChannel('control', { negotiated: true, id: 0 });
  const own = link = { peer, channel, sender, epoch: connection.epoch, sent: '' };
  peer.ontrack = ({ track }) => {
    speaker.srcObject = new MediaStream([track]);
    playSpeaker();
  };
  peer.onconnectionstatechange = () => ['disconnected', 'failed'].includes(peer.connectionState) && drop(own);
  channel.onopen = () => {
    [failures, noInterface] = [0, false];
    redraw();
  };
  channel.onclose = () => drop(own);
  channel.onmessage = ({ data }) => {
    // Taking it back unasked would set two windows fighting over it.
    replaced = data === 'replaced' && link === own;
    drop(own);
  };
  setTimeout(() => channel.readyState === 'connecting' && drop(own), CONNECT_LIMIT);
  offering = true;
  try {
    await peer.setLocalDescription();
    const { answer } = await call('CallService/ConnectAudio', { offer: peer.localDescription?.sdp });
    await peer.setRemoteDescription({ type: 'answer', sdp: answer });
  } catch {
    drop(own);
  }
  offering = false;
  await pause(GATHER_LIMIT);
  if (link !== own) return;
  noInterface = peer.connectionState === 'new';
  if (noInterface) drop(own);
}

/** @param {Link} which */
function drop(which) {
  which.peer.close();
  if (link !== which) return;
  link = null;
  retryAt = performance.now() + Math.min(failures++, 5) * SECOND;
  redraw();
}

/** A browser refuses this until the page has been clicked, and a banner says so. */
export const playSpeaker = () => speaker.srcObject && speaker.play().catch(() => {}).then(redraw);

/** @returns {import('./rights.js').Obstacle} */
export function whyNoAudio() {
  if (audioIsUp()) return null;
  if (replaced) {
    return {
      text: t('This desk’s audio is in another window.', '本席位的音频已转到另一个窗口。'),
      remedy: { label: t('Bring it here', '转回此处'), run: () => (replaced = false) },
    };
  }
  if (noInterface) return { text: t('No audio: allow the microphone, or connect this computer to any network.', '音频不可用：请允许使用麦克风，或将本机接入任一网络。') };
  return {
    text: failures > 1
      ? t('No audio: you hear nothing. It keeps trying. Check that UDP reaches the server.', '音频未连接，无法收听。正在重试，请检查到服务器的 UDP 是否畅通。')
      : t('Connecting the audio…', '正在连接音频…'),
  };
}
