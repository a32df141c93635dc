// Refuses every connection that would leave the machine, and lists its host for the test.
const { Socket } = require('node:net');

const refused = [];
const { connect } = Socket.prototype;

Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const host = typeof first === 'object' ? first.host : second;
  if (typeof host !== 'string' || host === '127.0.0.1') return connect.apply(this, args);
  refused.push(host);
  process.nextTick(() => this.destroy(new Error(`The test app may not connect to ${host}`)));
  return this;
};

module.exports = { refused };
