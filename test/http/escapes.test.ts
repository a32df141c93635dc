import { unescape as nodeUnescape } from 'node:querystring';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { unescaped } from '../../src/http/names.js';

// Stored addresses were decoded by Node's function, which pays for a thrown error at each bad escape.
it('decodes good and bad escapes as Node does', () => {
  const piece = fc.constantFrom('%', '%4', '%41', '%7f', '%80', '%c3', '%A9', '%E2%82%AC', '%zz', 'a', '/');
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
      expect(unescaped(pieces.join(''))).toBe(nodeUnescape(pieces.join('')));
    }),
    { seed: 1, numRuns: 1000 },
  );
});
