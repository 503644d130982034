import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statfsSync,
} from 'node:fs';
import { join } from 'node:path';
import sqlite from 'node-sqlite3-wasm';
import type { Database } from 'node-sqlite3-wasm';
import { errorCode, errorText } from '../../radios/device.js';
import { lockFile } from '../../radios/linux/file-lock.js';
import { InputError, OperationError } from '../daemon/support/errors.js';
import type { HistoryStorage } from '../fleet/monitor/history/history.js';
import { rowsOf } from '../fleet/monitor/history/queries.js';
import type { Limits } from '../fleet/monitor/history/retention.js';
import { APPLICATION_ID, createHistory, HISTORY_FORMAT } from '../fleet/monitor/history/schema.js';
import { readHeader, sqliteMarks } from './file-header.js';

const FILE_NAME = 'history.sqlite';
/** Of the size limit, so much is left for the write-ahead log. */
const LOG_BYTES = 8e6;
/** A larger file would take many seconds to check, so its damage shows only when that part is read. */
const MAX_CHECKED_BYTES = 256e6;
const FULL_BELOW_BYTES = 4e6;
const DAMAGE =
  /malformed|corrupt|not a database|no such (table|column)|Z_DATA_ERROR|Z_BUF_ERROR|SyntaxError/;

/** The history in a data directory. A file that is not a sound history of this network is never written. */
export class HistoryFile implements HistoryStorage {
  readonly keepMs: number;
  readonly maxBytes: number;
  private readonly path: string;
  private database?: Database;
  private lockFd?: number;

  /** Throws if the history cannot be used, unless that is only because the disk is full. */
  constructor(
    private readonly folder: string,
    private readonly network: string,
    limits: Limits,
  ) {
    this.path = join(folder, FILE_NAME);
    this.keepMs = limits.keepMs;
    this.maxBytes = limits.maxBytes - LOG_BYTES;
    try {
      this.open();
    } catch (error) {
      if (error instanceof InputError || error instanceof OperationError) throw error;
      if (isDamage(error) || !this.isFull(error)) throw new InputError(this.explain(error).problem);
    }
  }

  open(): Database {
    if (this.database) return this.database;
    try {
      mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      if (!existsSync(this.path)) this.create();
      const isSmall = this.checkHeader() <= MAX_CHECKED_BYTES;
      this.lock();
      const database = (this.database = new sqlite.Database(this.path, { fileMustExist: true }));
      // This build of SQLite has no shared memory, so it can keep a log only for one process.
      database.exec('PRAGMA locking_mode = EXCLUSIVE');
      this.checkContent(database, isSmall);
      database.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
        PRAGMA journal_size_limit = ${LOG_BYTES / 2}; PRAGMA cache_size = -8000`);
      return database;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  explain(error: unknown): { problem: string; isFinal: boolean } {
    const { path, folder } = this;
    if (isDamage(error))
      return { problem: this.refusal(`is damaged (${errorText(error)})`).message, isFinal: true };
    const problem = this.isFull(error)
      ? `the disk of ${folder} is full; make room on it, and the recording goes on`
      : `cannot write ${path}: ${errorText(error)}; --data-dir must name a folder in which this user may write`;
    return { problem, isFinal: false };
  }

  close(): void {
    this.database?.close();
    if (this.lockFd !== undefined) closeSync(this.lockFd);
    this.database = this.lockFd = undefined;
  }

  /** The file gets its name only when it is whole, so a crash cannot leave half a history. */
  private create(): void {
    const { path, network } = this;
    // SQLite would apply the old log to the new file.
    if (existsSync(`${path}-wal`)) throw this.refusal(`is missing, but ${FILE_NAME}-wal is there`);
    const draft = `${path}.${process.pid}.new`;
    try {
      closeSync(openSync(draft, 'w', 0o600));
      createHistory(network, draft).close();
      renameSync(draft, path);
    } finally {
      for (const end of ['', '-journal']) rmSync(draft + end, { force: true });
    }
  }

  /** Gives the file's size. */
  private checkHeader(): number {
    const header = readHeader(this.path);
    const marks = sqliteMarks(header);
    if (!marks) throw this.refusal('is damaged, or is not an SQLite database');
    if (marks.applicationId !== APPLICATION_ID) throw this.refusal("is another program's database");
    if (marks.userVersion !== HISTORY_FORMAT)
      throw new InputError(
        `${this.path} has format ${marks.userVersion}, and this version reads format ${HISTORY_FORMAT}; upgrade Forehop, or choose another --data-dir`,
      );
    return header.sizeBytes;
  }

  private checkContent(database: Database, isSmall: boolean): void {
    const valueOf = (sql: string): unknown =>
      Object.values(rowsOf<object>(database, sql)[0] ?? {})[0];
    if (isSmall && valueOf('PRAGMA quick_check(1)') !== 'ok')
      throw this.refusal("is damaged (it fails SQLite's check)");
    const network = valueOf("SELECT value FROM meta WHERE key = 'network'");
    if (network !== this.network)
      throw new InputError(
        `${this.path} holds the history of network ${String(network)}, not ${this.network}; give each network its own --data-dir`,
      );
  }

  /**
   * This build of SQLite locks by making a folder, which a crash leaves behind and other builds
   * ignore. The kernel's lock has neither fault, so with that in hand the folder can be removed.
   */
  private lock(): void {
    const { path } = this;
    this.lockFd = openSync(path, 'r+');
    const outcome = lockFile(this.lockFd);
    if (outcome === 'locked') return rmSync(`${path}.lock`, { recursive: true, force: true });
    if (outcome === 'unsupported' && !existsSync(`${path}.lock`)) return;
    const otherwise =
      outcome === 'busy'
        ? 'or choose another --data-dir'
        : `or if there is none, remove ${path}.lock`;
    throw new OperationError(
      `${path} is in use by another monitor or program; stop that one, ${otherwise}`,
    );
  }

  /** SQLite reports every failed write alike, so the disk is asked. */
  private isFull(error: unknown): boolean {
    if (errorCode(error)) return ['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '');
    if (!existsSync(this.folder)) return false;
    const { bavail, bsize } = statfsSync(this.folder);
    return bavail * bsize < FULL_BELOW_BYTES;
  }

  private refusal(finding: string): InputError {
    return new InputError(
      `${this.path} ${finding}, and is left as it is; move the folder away to start a new history, or choose another --data-dir`,
    );
  }
}

function isDamage(error: unknown): boolean {
  return (
    !/^E[A-Z]+$/.test(errorCode(error) ?? '') && DAMAGE.test(`${errorCode(error)} ${String(error)}`)
  );
}
