// Every text is written in both languages where it is used, so neither can fall behind.

export let chinese = (localStorage.getItem('language') ?? navigator.language).startsWith('zh');

const mark = () => (document.documentElement.lang = chinese ? 'zh-CN' : 'en');
mark();

/** @param {string} en @param {string} zh */
export const t = (en, zh) => (chinese ? zh : en);

export function switchLanguage() {
  chinese = !chinese;
  localStorage.setItem('language', mark());
}

/** @param {(string | number)[]} items */
export const listOf = (items) => items.join(chinese ? '、' : ', ');
