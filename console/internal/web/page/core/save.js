import { t } from './language.js';
import { announce } from './notices.js';
import { MINUTE } from './time.js';

/** Hands a file to the browser's downloads. @param {string} name @param {BlobPart[]} parts */
export function saveFile(name, parts) {
  const link = document.createElement('a');
  link.download = name;
  link.href = URL.createObjectURL(new Blob(parts));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), MINUTE);
  announce(t(`Exported ${name}`, `已导出 ${name}`));
}
