// The login. Its token is kept for this tab only, and is never a cookie, so no other site can ride on it.

import { call, credentials, Refusal } from './api.js';
import { pause, setClock } from './time.js';

export const session = {
  token: sessionStorage.getItem('token') ?? '',
  user: /** @type {pb.User | null} */ (null),
  desk: 0,
  monitorOnly: true,
  expireTime: sessionStorage.getItem('expireTime'),
  /** The server ended the last login, and the user did not. */
  expired: sessionStorage.getItem('expired') !== null,
};
sessionStorage.removeItem('expired');

credentials.token = () => session.token;
credentials.onEnded = () => {
  sessionStorage.setItem('expired', '');
  leave();
};

/** Reloading leaves nothing of one user's screen for the next. */
function leave() {
  sessionStorage.removeItem('token');
  location.reload();
}

/** @param {{user: string, password: string, totpCode: string}} proof @param {number | 'any' | 'none'} desk */
export async function logIn(proof, desk) {
  const seat = desk === 'any' ? { anyDesk: true } : desk === 'none' ? {} : { desk };
  try {
    const { token, expireTime } = await call('AuthService/Login', { ...proof, ...seat });
    Object.assign(session, { token, expireTime });
  } catch (error) {
    // Only dispatchers have desks. A one-time code has been spent, and cannot be tried again.
    if (desk === 'any' && !proof.totpCode && error instanceof Refusal && error.reason === 'no_right') return logIn(proof, 'none');
    throw error;
  }
  sessionStorage.setItem('token', session.token);
  sessionStorage.setItem('expireTime', session.expireTime ?? '');
  await refreshUser();
}

export async function refreshUser() {
  const { user, desk, monitorOnly, timeZone, time } = await call('AuthService/GetCurrentUser', {});
  Object.assign(session, { user, desk, monitorOnly });
  setClock(timeZone, time);
}

/** Takes up this tab's login after a reload, however long the server is away. */
export async function resume() {
  while (!session.user) await refreshUser().catch(() => pause(1000));
}

export function logOut() {
  credentials.onEnded = () => {};
  return call('AuthService/Logout', {}, 2000).then(leave, leave);
}

/** A supervisor is a dispatcher too. @param {pb.Role[]} roles */
export const hasRole = (...roles) =>
  Boolean(session.user?.roles.some((role) => roles.includes(role) || (role === 'ROLE_SUPERVISOR' && roles.includes('ROLE_DISPATCHER'))));
