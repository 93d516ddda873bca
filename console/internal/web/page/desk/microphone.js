import { t } from '../core/language.js';
import { redraw } from '../core/redraw.js';

export const microphone = {
  track: /** @type {MediaStreamTrack | null} */ (null),
  /** The name of the browser's error, or '' while it is being asked. */
  failure: '',
  /** In a full-duplex call. */
  muted: false,
};

export async function openMicrophone() {
  microphone.failure = '';
  if (!isSecureContext) return;
  try {
    // Noise suppression takes the first syllable for noise.
    const stream = await navigator.mediaDevices.getUserMedia({ audio: { echoCancellation: true, noiseSuppression: false, channelCount: 1 } });
    microphone.track?.stop();
    [microphone.track] = stream.getAudioTracks();
    microphone.track.enabled = false;
    microphone.track.onended = () => {
      microphone.track = null;
      openMicrophone();
    };
  } catch (error) {
    microphone.failure = /** @type {Error} */ (error).name;
  }
  redraw();
}

/** @returns {import('./rights.js').Obstacle} */
export function whyNoMicrophone() {
  if (microphone.track) return null;
  if (!isSecureContext) {
    return { text: t('You can listen but not talk: the browser gives the microphone only to a secure page. Open it by https.', '只能收听，不能讲话：浏览器仅允许安全页面使用麦克风，请改用 https 地址打开。') };
  }
  if (!microphone.failure) return { text: t('To talk, allow the microphone when the browser asks.', '如需讲话，请在浏览器询问时允许使用麦克风。') };
  return {
    text: microphone.failure === 'NotAllowedError'
      ? t('You can listen but not talk: the microphone was refused. Allow it in the address bar.', '只能收听，不能讲话：麦克风权限被拒绝，请在地址栏中允许。')
      : t('You can listen but not talk: no microphone works. Plug one in.', '只能收听，不能讲话：没有可用的麦克风，请连接麦克风。'),
    remedy: { label: t('Try again', '重试'), run: openMicrophone },
  };
}
