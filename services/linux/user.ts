import { spawnSync } from 'node:child_process';
import { Failure } from '../system/failure.js';

/** A larger number is taken modulo 2^32, or as no change, and either can mean root. */
const MOST_ID = 2 ** 32 - 2;

export interface User {
  readonly uid: string;
  readonly gid: string;
  /** False for a number that has no account, and so no other groups. */
  readonly known: boolean;
  readonly variables: Readonly<Record<string, string>>;
}

/** Whom commands run as: $HYPERBED_USER, or whoever ran sudo, pkexec or doas. Undefined leaves them as they are. */
export function invokingUser(): User | undefined {
  const { HYPERBED_USER, SUDO_UID, SUDO_GID, PKEXEC_UID, DOAS_USER } = process.env;
  const wanted = HYPERBED_USER || SUDO_UID || PKEXEC_UID || DOAS_USER;
  if (!wanted) return undefined;
  const usable = !(Number(wanted) > MOST_ID);
  const entry = (usable && spawnSync('getent', ['passwd', '--', wanted], { encoding: 'utf8' }).stdout) || '';
  const [name = '', , uid, gid, , home = '/'] = entry.trim().split(':');
  if (uid && gid) return { uid, gid, known: true, variables: { USER: name, LOGNAME: name, HOME: home } };
  if (!/^\d+$/.test(wanted) || !usable) {
    throw new Failure(
      `commands cannot run as "${wanted}", who has no account here. Set HYPERBED_USER to one that has.`,
    );
  }
  return { uid: wanted, gid: (wanted === SUDO_UID && SUDO_GID) || wanted, known: false, variables: { HOME: '/' } };
}
