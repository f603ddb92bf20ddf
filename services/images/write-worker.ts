// A worker thread that makes one change to an image. It answers with why that failed, or with null.

import { parentPort, workerData } from 'node:worker_threads';
import { Failure } from '../system/failure.js';
import { DiskImage } from './disk-image.js';

export interface ImageChange {
  readonly file: string;
  readonly batch: Parameters<DiskImage['write']>[0];
  readonly removed: readonly string[];
}

const { file, batch, removed } = workerData as ImageChange;
let disk: DiskImage | undefined;
try {
  disk = DiskImage.open(file, { writable: true });
  if (batch.length > 0) disk.write(batch);
  if (removed.length > 0) disk.remove(removed);
  parentPort?.postMessage(null);
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  parentPort?.postMessage(error.message);
} finally {
  disk?.close();
}
