import { error } from '@sveltejs/kit';
import { readHeadline } from '../../newsroom.js';

export async function load({ params: { mode }, setHeaders }) {
  if (mode === 'streamed') return { headline: readHeadline() };
  if (mode === 'expected') return { headline: await readHeadline().catch(() => error(503, 'Down')) };
  if (mode === 'private') setHeaders({ 'cache-control': 'private' });
  return { headline: await readHeadline() };
}
