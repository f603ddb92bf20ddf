// Programs for `node -e`, which prove a transfer between two Linux guests.

/** Answers each connection on port 9000 with the hash of all that it has read. */
export function hashedReceiver() {
  return `net.createServer({ allowHalfOpen: true }, (socket) => {
    const hash = require('node:crypto').createHash('sha256');
    socket.on('data', (bytes) => hash.update(bytes)).on('end', () => socket.end(hash.digest('hex')));
  }).listen(9000);`;
}

/** Sends random bytes, and prints their hash and the receiver's. */
export function hashedSender(to, sizeBytes) {
  return `const { createHash, randomBytes } = require('node:crypto');
    const bytes = randomBytes(${sizeBytes});
    net.connect(9000, '${to}').end(bytes).on('data', (answer) =>
      console.log(createHash('sha256').update(bytes).digest('hex'), String(answer)));`;
}
