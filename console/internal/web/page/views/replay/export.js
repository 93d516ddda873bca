import { bytesOf, stream } from '../../core/api.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { redrawSoon } from '../../core/redraw.js';
import { saveFile } from '../../core/save.js';
import { session } from '../../core/session.js';
import { dateAndTime, ms } from '../../core/time.js';
import { lacks, whyOffline } from '../../desk/rights.js';
import { button } from '../../widgets/controls.js';
import { closeDialog, showDialog } from '../../widgets/dialog.js';

/** @typedef {Partial<pb.RecordFilter>} Filter */

/** @type {{stop: AbortController, progress: string} | null} */
let running = null;

/** @param {Filter} filter */
export function exportButton(filter) {
  if (running) return button(t(`Stop the export (${running.progress})`, `停止导出（${running.progress}）`), () => running?.stop.abort(), { icon: 'close' });
  const obstacle = whyOffline() ?? (session.user?.mayExport ? null : lacks(t('export records', '导出记录')));
  return button(t('Export', '导出'), () => showFormats(filter), { icon: 'download', obstacle });
}

/** @param {Filter} filter */
function showFormats(filter) {
  /** @type {() => [pb.ExportFormat, string, string][]} */
  const formats = () => [
    ['EXPORT_FORMAT_WAV', 'wav', t('The audio, with its silences', '音频，保留静音间隔')],
    ['EXPORT_FORMAT_CSV', 'csv', t('The list of records, for a spreadsheet', '记录清单，可用电子表格打开')],
    ['EXPORT_FORMAT_BUNDLE', 'zip', t('Evidence: every recording and the timeline, signed', '证据包：全部录音和时间轴，带数字签名')],
  ];
  showDialog(() => t('Export', '导出'), () => formats().map(([format, extension, meaning]) => h('div.item', null,
    h('div', null, meaning), button(extension.toUpperCase(), () => download(filter, format, extension), { icon: 'download' }))));
}

/** The file is offered only once it is whole. @param {Filter} filter @param {pb.ExportFormat} format @param {string} extension */
async function download(filter, format, extension) {
  const own = running = { stop: new AbortController(), progress: '0%' };
  closeDialog();
  // As blobs, the browser can move the parts to disk.
  const parts = [];
  try {
    for await (const { data, done, total } of stream('RecordService/ExportRecords', { filter, format }, own.stop.signal)) {
      parts.push(new Blob([bytesOf(data)]));
      own.progress = Number(total) > 0 ? `${Math.floor((100 * Number(done)) / Number(total))}%` : done;
      redrawSoon();
    }
  } finally {
    running = null;
  }
  saveFile(`crossline-${filter.ids?.[0] ?? dateAndTime(ms(filter.startTime)).replaceAll(/\D/g, '')}.${extension}`, parts);
}
