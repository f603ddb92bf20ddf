import { unknownName } from '../engine/suggest.js';
import { defineFault } from './fault.js';

export const corruptBlock = defineFault({
  type: 'corrupt-block',
  description: "Changes a byte of a datanode's replicas as they are read. The image stays as it is.",
  options: {
    datanode: { kind: 'target' },
    path: { kind: 'text', optional: true, description: 'One of hdfs.files. Default: all of them.' },
    block: { kind: 'integer', min: 0, optional: true, description: 'Counted from 0 in the file. Default: each.' },
    offset: { kind: 'size', default: '0B', description: 'Within the block. Past its end, the last byte.' },
  },
  check(options, scene) {
    const { datanode, path } = options;
    const { hdfs } = scene;
    if (hdfs === undefined) scene.refuse('', 'this scenario has no HDFS: add "hdfs:", or remove this');
    else if (!hdfs.datanodes.includes(datanode))
      scene.refuse('datanode', unknownName('datanode', datanode, hdfs.datanodes));
    else if (path !== undefined && !hdfs.paths.includes(path))
      scene.refuse('path', unknownName('file', path, hdfs.paths));
    else if (scene.count(options) === 0)
      scene.refuse('', `${datanode} starts with no such replica: name another datanode, path or block`);
  },
  start: (site, { offset, ...replicas }) => site.corrupt(replicas, offset),
});
