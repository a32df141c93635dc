export default defineEventHandler(async (event) => {
  const { headline } = await readBody(event);
  await fetch(process.env.NEWSROOM, { method: 'PUT', body: headline });
  return { headline };
});
