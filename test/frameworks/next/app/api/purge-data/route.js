export async function POST() {
  return Response.json(await globalThis.pageCache.purge({ prefix: '/_next/data' }));
}
