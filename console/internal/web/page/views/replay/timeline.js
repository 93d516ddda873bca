import { h, valueOf } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { session } from '../../core/session.js';
import { dateAndTime, MINUTE, SECOND, timeOfDay } from '../../core/time.js';
import { lacks } from '../../desk/rights.js';
import { button, empty, spacer, tabs, toolbar } from '../../widgets/controls.js';
import { Windowed } from '../../widgets/windowed.js';
import { diagram, DIAGRAM_REMS } from '../network/diagram.js';
import { exportButton } from './export.js';
import { History } from './history.js';
import { lanes } from './lanes.js';
import { Player } from './player.js';
import { teamsThen } from './teams.js';

const SPEEDS = [0.5, 1, 1.5, 2, 4];
const CLOSEST = 10 * SECOND;
const FIRST_WIDTH = MINUTE;
const RECENT_NOTES = 30;

const diagrams = new Windowed(DIAGRAM_REMS);

/** What the lanes show is `width` long, and begins at `left`. @type {{history: History, player: Player, left: number, width: number, past: typeof trainsThen} | null} */
let open = null;

export const timelineIsOpen = () => open !== null;

/** @param {Partial<pb.RecordFilter>} filter @param {number} from @param {number} to */
export async function openTimeline(filter, from, to) {
  const history = new History(filter, from, to);
  await history.load();
  const player = new Player(history);
  await player.seek((history.stops[0]?.from ?? from) - SECOND);
  open?.player.pause();
  open = { history, player, left: player.position, width: Math.min(FIRST_WIDTH, history.to - from), past: history.hasTasks ? teamsThen : trainsThen };
}

export function timelinePage() {
  if (!open) return null;
  const shown = open;
  const { history, player } = shown;
  const { position } = player;
  const whole = history.to - history.from;
  if (position < shown.left || position > shown.left + shown.width) shown.left = position - shown.width / 10;
  shown.left = Math.max(history.from, Math.min(history.to - shown.width, shown.left));
  const zoom = (/** @type {number} */ factor) => () => {
    shown.width = Math.min(whole, Math.max(CLOSEST, shown.width * factor));
    shown.left = position - shown.width / 2;
  };
  return [
    toolbar(
      button(t('Back to the search', '返回搜索'), () => (player.pause(), open = null), { icon: 'back', bare: true }),
      button(player.playing ? t('Pause', '暂停') : t('Play', '播放'), () => (player.playing ? player.pause() : player.play()), {
        icon: player.playing ? 'pause' : 'play', look: 'primary', obstacle: session.user?.mayReplay ? null : lacks(t('listen to recordings', '回放录音')),
      }),
      h('time.position', null, dateAndTime(position)),
      tabs(SPEEDS.map((speed) => [speed, `${speed}×`]), player.speed, (speed) => player.setSpeed(speed)),
      button(t('Skip silence', '跳过静音'), () => (player.skipsSilence = !player.skipsSilence), { icon: player.skipsSilence ? 'check' : 'minus', pressed: player.skipsSilence }),
      spacer(),
      button(t('Zoom out', '缩小'), zoom(3), { icon: 'minus', bare: true }), button(t('Zoom in', '放大'), zoom(1 / 3), { icon: 'plus', bare: true }),
      exportButton(history.filter)),
    h('label.seek', null, timeOfDay(history.from), h('input', {
      type: 'range', min: 0, max: Math.ceil(whole / SECOND), '.value': Math.round((position - history.from) / SECOND),
      'aria-label': t('Position', '播放位置'), 'aria-valuetext': timeOfDay(position),
      oninput: (/** @type {Event} */ event) => (player.pause(), player.seek(history.from + Number(valueOf(event)) * SECOND)),
    }), timeOfDay(history.to), history.cut && h('span.tag.warning', null, t('Cut short: too many records', '记录过多，已截断'))),
    lanes(history, shown.left, shown.width, position, (time) => player.seek(time)),
    h('div.past', null, shown.past(history, position), h('div.notes', null,
      (history.hasTeams || history.hasTasks) && toolbar(tabs([[trainsThen, t('Trains', '列车')], [teamsThen, t('Teams', '队伍')]], shown.past, (chosen) => (shown.past = chosen))),
      notesUpTo(history, player))),
  ];
}

/** @param {History} history @param {number} time @returns {import('../../core/dom.js').Child} */
function trainsThen(history, time) {
  const talkers = new Set(history.speech.flatMap((span) => (span.from <= time && time <= span.to && span.talker) || []));
  const lines = [...history.trainsAt(time)].filter(([, trains]) => trains.size > 0);
  if (lines.length === 0) return empty(t('No train positions were recorded.', '该时段没有列车位置记录。'));
  return diagrams.render(lines, ([line, trains]) => diagram(line, [...trains.values()], {
    talkers, inTrouble: new Set(), buttons: h('span.tag.warning', null, t(`Replay: as at ${timeOfDay(time)}`, `回放：${timeOfDay(time)} 时的位置`)),
  }));
}

/** @param {History} history @param {Player} player */
function notesUpTo(history, player) {
  /** @type {Record<string, string>} */
  const kinds = {
    message: t('Message', '消息'), order: t('Order or report', '指令与报告'), urgent: t('Emergency', '紧急呼叫'), incident: t('Incident', '应急事件'), gap: t('Records lost', '记录丢失'),
  };
  const notes = history.notes.filter((note) => note.from <= player.position).slice(-RECENT_NOTES).reverse();
  return [
    notes.length === 0 && empty(t('No messages up to this moment.', '此刻之前没有消息。')),
    notes.map((note) => h(`button.note.${note.kind}`, { onclick: () => player.seek(note.from) }, h('time.dim', null, `${timeOfDay(note.from)} · ${kinds[note.kind]}`), h('span', null, note.label))),
  ];
}
