import { t } from '../../core/language.js';
import { hasRole } from '../../core/session.js';
import { searchPage } from './search.js';
import { timelineIsOpen, timelinePage } from './timeline.js';

/** @type {import('../index.js').View} */
export const replay = {
  id: 'replay',
  title: () => t('Replay', '回放'),
  icon: 'recall',
  allowed: () => hasRole('ROLE_DISPATCHER', 'ROLE_AUDITOR'),
  render: () => (timelineIsOpen() ? timelinePage() : searchPage()),
};
