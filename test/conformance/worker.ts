// Runs the suite through one adapter, and sends the results to main.ts.
import { type Adapter, APPS } from './apps.js';
import { LOOPBACK, listen } from './loopback.js';
import { createOrigin } from './origin.js';
import { relayTo } from './relay.js';
import { runSuite } from './suite.js';

if (!process.send) throw new Error('Run this through `npm run conformance`');
process.on('disconnect', () => process.exit(1));

const originPort = await listen(await createOrigin());
const appPort = await listen(APPS[process.argv[2] as Adapter](relayTo(originPort)));
process.send(await runSuite(`http://${LOOPBACK}:${appPort}`), () => process.exit(0));
